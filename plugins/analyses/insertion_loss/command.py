"""`railnoised insertion-loss`."""

import time
from dataclasses import replace
from os.path import isfile
from pathlib import Path

import click

from railnoised import InputError, parse_time
from railnoised.commands import SourceOptions, open_source
from railnoised_plugins.analyses.insertion_loss.loss import insertion_loss
from railnoised_plugins.analyses.insertion_loss.recorded import Position, Recorded, recorded_pair
from railnoised_plugins.analyses.insertion_loss.report import (
    as_document,
    as_json_value,
    overall_document,
    overall_json,
)
from railnoised_plugins.analyses.shared.output import present, result_options
from railnoised_plugins.analyses.shared.spectrum import Spectrum
from railnoised_plugins.analyses.shared.spectrum_input import (
    CURVE,
    bands_option,
    level_or_spectrum,
    read_spectra,
    typed_weighting,
)
from railnoised_plugins.analyses.shared.units import FREQUENCY

_SWAPPED = "The inside is louder than the outside; check that they are not swapped."
_HEADINGS = ("outside|exterior", "inside|interior")


@click.command()
@click.argument("record", required=False, type=click.Path(path_type=Path))
@click.option("--outside", metavar="SOUND", help="The sound without the enclosure.")
@click.option("--inside", metavar="SOUND", help="The sound with the enclosure.")
@click.option(
    "--table",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Both spectra, as lines of frequency, outside and inside.",
)
@bands_option
@click.option(
    "--range", "ranges", multiple=True, metavar="HZ-HZ", help="Also give the loss over this range."
)
@click.option(
    "--weighting", type=CURVE, help="The result's weighting.  [default: as typed; A for a record]"
)
@click.option("--given-weighting", type=CURVE, help="The typed levels' weighting.  [default: Z]")
@click.option("--from", "since", metavar="T", help="From this time: 2025-03-22T22:00 or -8h.")
@click.option("--to", "until", metavar="T", help="Up to this time, which is left out.")
@click.option("--inside-from", metavar="T", help="The start of the inside's own span.")
@click.option("--inside-to", metavar="T", help="The end of the inside's own span.")
@click.option("--timezone", metavar="ZONE", help="The IANA zone of times without an offset.")
@result_options
def command(
    record: Path | None,
    outside: str | None,
    inside: str | None,
    table: Path | None,
    bands: str | None,
    ranges: tuple[str, ...],
    weighting: str | None,
    given_weighting: str | None,
    since: str | None,
    until: str | None,
    inside_from: str | None,
    inside_to: str | None,
    timezone: str | None,
    as_json: bool,
    report: Path | None,
) -> None:
    """Find the overall loss, the corrected spectrum and the loss over a range.

    A SOUND is an overall level such as 98.1, a spectrum typed as 500:82.6,630:63.6, or a file of
    frequencies and levels. Two overall levels give only the overall loss. With a RECORD, --outside
    and --inside name its instruments, which may be one instrument at two times.
    """
    limits = [FREQUENCY.parse_range(each) for each in ranges]
    notes = []
    if not record and (since or until or inside_from or inside_to):
        raise InputError("Times choose from a record; name the record too.")
    if table and not (record or outside or inside):
        spectra, origins = read_spectra(table, _HEADINGS), [str(table)] * 2
    elif table or not outside or not inside:
        raise InputError("Give both --outside and --inside, or else --table alone.")
    elif not record:
        sounds = [level_or_spectrum(each, bands) for each in (outside, inside)]
        spectra = [each for each in sounds if isinstance(each, Spectrum)]
        if len(spectra) == 1:
            raise InputError(
                "A level cannot be compared with a spectrum; give two overall levels or two "
                "spectra. `railnoised decibels weight` sums a spectrum."
            )
        given_weighting = typed_weighting([outside, inside], given_weighting)
        if not spectra:
            if ranges:
                raise InputError("A loss over a range needs spectra; leave out --range.")
            if weighting and given_weighting and weighting != given_weighting:
                raise InputError(
                    "An overall level cannot be converted between weightings "
                    f"({weighting} and {given_weighting}); leave out --weighting, or give spectra."
                )
            levels = [each for each in sounds if isinstance(each, float)]
            _present_overall(levels[0], levels[1], weighting or given_weighting, as_json, report)
            return
        origins = [each if isfile(each) else "typed" for each in (outside, inside)]  # noqa: PTH113
    if not record:
        weighting = weighting or given_weighting
        if weighting:
            spectra = [each.weighted(weighting, given=given_weighting or "Z") for each in spectra]
    else:
        if bands or given_weighting:
            raise InputError("A record names its bands; leave out --bands and --given-weighting.")
        options = SourceOptions(instrument=outside, timezone=timezone, since=since, until=until)
        pair = _from_record(record, options, str(inside), inside_from, inside_to)
        weighting = weighting or "A"
        spectra = [each.spectrum.weighted(weighting, given=each.weighting) for each in pair]
        origins = [each.origin for each in pair]
        notes = [
            f"The {side} has rows flagged {' and '.join(each.flags.names).replace('_', ' ')}."
            for side, each in zip(("outside", "inside"), pair, strict=True)
            if each.flags
        ]
    loss = insertion_loss(*spectra)
    if loss.overall < 0:
        notes.append(_SWAPPED)
    data = as_json_value(loss, weighting, limits, notes)
    present(as_document(loss, weighting, limits, origins, notes), data, as_json, report, notes)


def _present_overall(
    outside: float, inside: float, weighting: str | None, as_json: bool, report: Path | None
) -> None:
    notes = [_SWAPPED] if inside > outside else []
    data = overall_json(outside, inside, weighting, notes)
    present(overall_document(outside, inside, weighting, notes), data, as_json, report, notes)


def _from_record(
    path: Path, options: SourceOptions, inside: str, since: str | None, until: str | None
) -> list[Recorded]:
    if bool(since) != bool(until):
        raise InputError("Give both --inside-from and --inside-to, or neither.")
    if inside == options.instrument and not (since and options.since and options.until):
        raise InputError(
            f"{inside} is both outside and inside; give its two spans with --from and --to, and "
            "--inside-from and --inside-to."
        )
    with open_source(path, options) as evidence:
        within = replace(evidence, instrument=inside)
        if since and until:
            start, end = (parse_time(each, evidence.zone, time.time()) for each in (since, until))
            if end <= start:
                raise InputError("The span is empty: --inside-to is not after --inside-from.")
            within = replace(within, start=start, end=end)
        return recorded_pair(Position(evidence), Position(within), together=not since)

"""`railnoised decibels`: arithmetic on levels and spectra."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from railnoised.commands import warn
from railnoised.report import Axis, Document, Fields, Line, Plot, Table
from railnoised_plugins.analyses.decibels.arithmetic import add, subtract
from railnoised_plugins.analyses.shared.output import Block, frequency_axis, present, result_options
from railnoised_plugins.analyses.shared.spectrum import Spectrum
from railnoised_plugins.analyses.shared.spectrum_input import (
    CURVE,
    bands_option,
    level_or_spectrum,
    spectrum_from,
    typed_weighting,
)
from railnoised_plugins.analyses.shared.values import plain, text

# A negative level is an argument, not an option.
_LEVELS_AS_ARGUMENTS = {"ignore_unknown_options": True}
_LEAST_MARGIN = 3.0


@click.group()
def command() -> None:
    """Add and subtract levels, and weight spectra.

    A spectrum is typed as 500:82.6,630:63.6, or is a file of frequencies and levels.
    """


@command.command("add", context_settings=_LEVELS_AS_ARGUMENTS)
@click.argument("levels", nargs=-1, required=True)
@bands_option
@result_options
def add_command(levels: tuple[str, ...], bands: str | None, **output: Any) -> None:
    """Combine LEVELS, or spectra, that are heard together."""
    terms = _terms(levels, bands)
    named = [(f"Sound {number}", term) for number, term in enumerate(terms, 1)]
    _show("Sum of levels", [*named, ("Together", add(*terms))], **output)


@command.command("subtract", context_settings=_LEVELS_AS_ARGUMENTS)
@click.argument("total")
@click.argument("part")
@bands_option
@result_options
def subtract_command(total: str, part: str, bands: str | None, **output: Any) -> None:
    """Take a PART, such as the background, out of a TOTAL."""
    terms = _terms([total, part], bands)
    rest = subtract(*terms)
    margin = min(terms[0].levels - terms[1].levels) if isinstance(rest, Spectrum) else None
    if (terms[0] - terms[1] if margin is None else margin) < _LEAST_MARGIN:
        warn(f"The part is within {_LEAST_MARGIN:g} dB of the total, so the rest is uncertain.")
    _show(
        "Difference of levels", [("Total", terms[0]), ("Part", terms[1]), ("Rest", rest)], **output
    )


@command.command("weight", context_settings=_LEVELS_AS_ARGUMENTS)
@click.argument("spectrum")
@click.option("--weighting", type=CURVE, default="A", show_default=True, help="The one wanted.")
@click.option("--given-weighting", type=CURVE, help="The one it has.  [default: as typed, or Z]")
@bands_option
@result_options
def weight_command(
    spectrum: str, weighting: str, given_weighting: str | None, bands: str | None, **output: Any
) -> None:
    """Weight a SPECTRUM, and sum it."""
    given = spectrum_from(spectrum, bands)
    given_weighting = typed_weighting([spectrum], given_weighting) or "Z"
    weighted = given.weighted(weighting, given=given_weighting)
    columns = [(f"Given, {given_weighting}", given), (f"{weighting}-weighted", weighted)]
    _show("Weighted spectrum", columns, **output)


def _terms(typed: Sequence[str], bands: str | None) -> list[Any]:
    terms = [level_or_spectrum(each, bands) for each in typed]
    typed_weighting(typed)
    return terms


def _show(
    title: str, terms: Sequence[tuple[str, float | Spectrum]], as_json: bool, report: Path | None
) -> None:
    """The last of `terms` is the result."""
    overall = [(name, each.overall if isinstance(each, Spectrum) else each) for name, each in terms]
    blocks: list[Block] = [Fields([(name, f"{level:.1f} dB") for name, level in overall])]
    data: dict[str, Any] = {"level": plain(overall[-1][1])}
    if spectra := {name: each for name, each in terms if isinstance(each, Spectrum)}:
        result = spectra[terms[-1][0]]
        data["bands"] = result.as_json()
        lines = [Line(each.hz, each.levels, name) for name, each in spectra.items()]
        rows = zip(result.hz, *(each.levels for each in spectra.values()), strict=True)
        blocks += [
            Plot(frequency_axis(result.hz), Axis("Level, dB"), lines),
            Table(["Hz", *spectra], [[f"{hz:g}", *map(text, levels)] for hz, *levels in rows]),
        ]
    present(Document(title, blocks), data, as_json, report)

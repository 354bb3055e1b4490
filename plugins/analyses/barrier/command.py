"""`railnoised barrier`."""

import re
from pathlib import Path
from typing import Any

import click
import numpy as np

from railnoised import InputError
from railnoised_plugins.analyses.barrier.comparison import barrier
from railnoised_plugins.analyses.barrier.report import as_document, as_json_value
from railnoised_plugins.analyses.barrier.section import Section
from railnoised_plugins.analyses.barrier.sources import Sources
from railnoised_plugins.analyses.shared.command_options import model_options, parse_options
from railnoised_plugins.analyses.shared.output import present, result_options
from railnoised_plugins.analyses.shared.small_files import read_json
from railnoised_plugins.analyses.shared.spectrum import Spectrum
from railnoised_plugins.analyses.shared.spectrum_input import level_or_spectrum, typed_weighting
from railnoised_plugins.analyses.shared.units import LENGTH
from railnoised_plugins.analyses.shared.values import floats
from railnoised_plugins.analyses.source_height.sub_sources import SUB_SOURCES

_MADE_BY = "railnoised source-height --json"
_EVEN = "Without a spectrum, the overall figures take equal A-weighted energy in each band."


@click.command()
@click.option(
    "--measured",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The JSON of `source-height`, `pass-bys show` or one group of `pass-bys average`.",
)
@click.option(
    "--source",
    "sources",
    multiple=True,
    metavar="HEIGHT[=DB]",
    help="A source's height, with its dB(A) or A-weighted spectrum. May be repeated.",
)
@click.option("--sub-sources", metavar="H,H", help="[default: as measured, else 0,1.52]")
@model_options(
    Section,
    receiver_distance="LENGTH",
    receiver_height="LENGTH",
    barrier_distance="LENGTH",
    barrier_height="LENGTH",
    barrier_length="LENGTH",
    ground="KIND",
    sound_speed="SPEED",
)
@result_options
def command(
    measured: Path | None,
    sources: tuple[str, ...],
    sub_sources: str | None,
    as_json: bool,
    report: Path | None,
    **given: Any,
) -> None:
    """Predict the ground's effect and a thin barrier's insertion loss, by band.

    It compares the distributed sources with their single equivalent source and with two
    sub-sources. Lengths take units, such as 100ft; bare numbers are meters.
    """
    section = parse_options(Section, given)
    if bool(measured) == bool(sources):
        raise InputError("Give either --measured FILE, or --source HEIGHT for each source.")
    vehicle, two, notes = _measured(measured) if measured else _typed(sources)
    two = LENGTH.parse_list(sub_sources) if sub_sources else two
    comparison = barrier(vehicle, section, two)
    if len(comparison.left_out) or np.isnan(comparison.two_sub_sources.overall):
        bands = f"at {', '.join(f'{hz:g}' for hz in comparison.left_out)} Hz, which no overall "
        notes.append(
            "The equivalent height is not between the sub-sources "
            + (f"{bands}figure includes" if len(comparison.left_out) else "in any band")
            + "; --sub-sources moves them."
        )
    document = as_document(comparison, section, two, notes)
    present(document, as_json_value(comparison, two, notes), as_json, report, notes)


def _typed(given: tuple[str, ...]) -> tuple[Sources, tuple[float, ...], list[str]]:
    parts = [re.split("[=:]", each, maxsplit=1) for each in given]
    if len({len(each) for each in parts}) > 1:
        raise InputError("Give every --source a level or a spectrum, or none for equal sources.")
    typed_weighting([level for _, *rest in parts for level in rest], "A")
    sources = [(LENGTH.parse(at), level_or_spectrum(*rest or ["0"])) for at, *rest in parts]
    notes = [] if any(isinstance(each, Spectrum) for _, each in sources) else [_EVEN]
    return Sources.of(sources), SUB_SOURCES, notes


def _measured(path: Path) -> tuple[Sources, tuple[float, ...], list[str]]:
    result = read_json(path, _MADE_BY)
    if isinstance(result, list) and len(result) > 1:
        raise InputError(f"{path} holds {len(result)} results; choose one, as with --class.")
    try:
        result = result[0] if isinstance(result, list) else result
        hz, heights, levels = (
            floats(band.get(key) for band in result["bands"]) for key in ("hz", "height", "level")
        )
        two = tuple(float(each) for each in result.get("sub_sources") or SUB_SOURCES)
        notes = [str(each) for each in result.get("problems", ())]
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{path} holds no heights by band; make it with `{_MADE_BY}`.") from None
    notes.append(
        "A measurement gives one height for each band. The distributed model is an even line of "
        "sources from the ground up with that equivalent height."
    )
    if np.isnan(levels).all():
        levels, notes = np.zeros(len(hz)), [*notes, _EVEN]
    usable = np.isfinite(heights) & np.isfinite(levels)
    if not usable.any():
        raise InputError(f"No band in {path} has a height; use another measurement.")
    if not usable.all():
        bands = ", ".join(f"{each:g}" for each in hz[~usable])
        notes.append(f"These bands are left out because they have no height: {bands} Hz.")
    spectrum = Spectrum.of(hz[usable], levels[usable])
    return Sources.measured(spectrum, heights[usable][np.argsort(hz[usable])]), two, notes

"""One analyzed recording, for people."""

from collections.abc import Sequence

import numpy as np

from railnoised.report import (
    Axis,
    Fields,
    Heading,
    Limit,
    Line,
    Paragraph,
    Plot,
    Points,
    Shade,
    Table,
)
from railnoised_plugins.analyses.shared.output import Block, frequency_axis
from railnoised_plugins.analyses.shared.values import Floats, text
from railnoised_plugins.analyses.source_height.analysis import SourceHeights
from railnoised_plugins.analyses.source_height.cross_spectral import LARGEST_VALID
from railnoised_plugins.analyses.source_height.field import NOMINAL

_HALF_BAND = 10**0.05
SOURCE = Paragraph(
    "Method: R. K. Coulson, Vehicle Noise Source Heights & Sub-Source Spectra, report FL-ER-63-96, "
    "Florida Department of Transportation, 1996. Levels are A-weighted, at the lowest microphone.",
    small=True,
)
STRENGTH = (
    "Source strengths are A-weighted, in dB re (20 µPa·m)², by equation 2.16 of the report. They "
    "do not depend on the distance. The level at 1 m in the free field is 22.0 dB lower."
)


def result_blocks(result: SourceHeights, facts: Sequence[tuple[str, str]]) -> list[Block]:
    summary = [*facts, ("Method", result.method)]
    if result.seconds:
        summary.append(("Audio used", f"{result.seconds:.3f} s"))
    if result.level is not None:
        summary.append(("Level", f"{result.level:.1f} dB(A), 200 Hz to 10 kHz"))
    elif result.seconds:
        summary.append(("Level", "none without --full-scale or --calibration"))
    if result.strength is not None:
        summary.append(("Source strength", f"{result.strength:.1f} dB(A), 200 Hz to 10 kHz"))
    if result.snr is not None:
        summary.append(("Signal to noise", f"{result.snr:.1f} dB"))
    summary.append(("Sub-sources", "at {:g} m and {:g} m".format(*result.sub_sources)))
    blocks: list[Block] = [Fields(summary), *map(Paragraph, result.all_problems)]
    if not result.seconds and result.level is None:
        return blocks
    blocks += [*_plots(result), _table(result)]
    if result.strength is not None:
        blocks += [Heading("Source strength"), *_strengths(result)]
    return [*blocks, SOURCE]


def shown_curves(result: SourceHeights) -> dict[float, Floats]:
    """Each D_m where those below it are positive. Elsewhere it is unused, and hides the others."""
    shown, clear = {}, np.ones(len(result.curve_hz), dtype=bool)
    for microphone, curve in result.curves.items():
        shown[microphone] = np.where(clear & (np.abs(curve) <= 1.25), curve, np.nan)
        clear &= curve > 0
    return shown


def _table(result: SourceHeights) -> Table:
    lower, upper = result.sub_source_levels
    columns = {
        "Height, m": (result.heights, 2),
        "dB(A)": (result.levels, 1),
        "Ratio": (result.ratios, 2),
        "Lower": (lower, 1),
        "Upper": (upper, 1),
        "Matched": (result.matched, 2),
        "Misfit": (result.misfit, 2),
        "Coherence": (result.coherence, 2),
    }
    if result.method == "matched-field":
        del columns["Matched"]
    shown = {
        name: column
        for name, column in columns.items()
        if name == "Height, m" or np.isfinite(column[0]).any()
    }
    rows = [
        [f"{hz:g}", *(text(values[band], decimals) for values, decimals in shown.values())]
        for band, hz in enumerate(result.hz)
    ]
    if not result.misfit_bands.any():
        return Table(["Hz", *shown], rows)
    notes = ["misfit" if large else "" for large in result.misfit_bands]
    return Table(["Hz", *shown, "Note"], [[*row, n] for row, n in zip(rows, notes, strict=True)])


def strength_table(
    strengths: Floats, parts: tuple[Floats, Floats], sub_sources: Sequence[float] | None
) -> Table:
    columns = {"Strength, dB(A)": strengths}
    columns |= {f"At {at:g} m": part for at, part in zip(sub_sources or (), parts, strict=False)}
    rows = zip(NOMINAL, *columns.values(), strict=True)
    return Table(["Hz", *columns], [[f"{hz:g}", *map(text, values)] for hz, *values in rows])


def _strengths(result: SourceHeights) -> list[Block]:
    parts = result.sub_source_strengths
    lines = [Line(result.hz, result.strengths, "Whole")]
    lines += [
        Line(result.hz, part, f"At {at:g} m", dashed=True)
        for at, part in zip(result.sub_sources, parts, strict=True)
    ]
    return [
        Paragraph(STRENGTH),
        Plot(frequency_axis(result.hz), Axis("Strength, dB(A)"), lines, height=2.4),
        strength_table(result.strengths, parts, result.sub_sources),
    ]


def _plots(result: SourceHeights) -> list[Plot]:
    hz, axis, plots = result.hz, frequency_axis(result.hz), []
    if len(found := [h for h in (*result.heights, *result.matched) if np.isfinite(h)]):
        layers: list[Line | Points | Shade] = [
            Line(hz, result.heights, colour=0),
            Points(hz, result.heights, result.method, colour=0),
        ]
        if result.method != "matched-field" and result.curves:
            layers.append(Line(hz, result.matched, "matched-field", dashed=True, colour=1))
        if len(poor := hz[result.misfit_bands]):
            layers.insert(
                0, Shade([(f / _HALF_BAND, f * _HALF_BAND) for f in poor], "Large misfit")
            )
        height = Axis("Height, m", range=(0, max(2.0, 1.1 * max(found))))
        plots.append(Plot(axis, height, layers, "The equivalent source height.", height=2.6))
    if result.level is not None:
        parts = zip(result.sub_sources, result.sub_source_levels, strict=True)
        spectra = [Line(hz, result.levels, "Whole")]
        spectra += [Line(hz, levels, f"At {at:g} m", dashed=True) for at, levels in parts]
        caption = "The spectrum and its two sub-sources."
        plots.append(Plot(axis, Axis("Level, dB(A)"), spectra, caption, height=2.6))
    if result.curves:
        curves = [
            Line(result.curve_hz, curve, f"{microphone:g} m", dashed=bool(index % 2))
            for index, (microphone, curve) in enumerate(shown_curves(result).items())
        ]
        plots.append(
            Plot(
                axis,
                Axis("D_m", range=(-1.25, 1.25)),
                [*curves, Limit(LARGEST_VALID, dashed=True), Limit(0, dashed=True)],
                "Each microphone against the lowest, until a lower one turns negative. A clean "
                f"pass-by gives smooth cosines. Heights come from values of 0 to {LARGEST_VALID}.",
            )
        )
    return plots

"""An insertion loss, for people and for scripts."""

from collections.abc import Sequence
from typing import Any

from railnoised.report import Axis, Document, Fields, Line, Paragraph, Plot, Shade, Table
from railnoised_plugins.analyses.insertion_loss.loss import InsertionLoss
from railnoised_plugins.analyses.shared.output import Block, frequency_axis
from railnoised_plugins.analyses.shared.values import Floats, plain, text, whole

Ranges = Sequence[tuple[float, float]]

_SOURCE = (
    "Method: R. M. Brach and R. M. Brach, Insertion Loss: Train & Light-vehicle Horns and "
    "Railroad-crossing Sound Levels, 158th meeting of the Acoustical Society of America, 2009."
)
_OVERALL = "The insertion loss is the difference of the two overall levels."
_METHOD = (
    f"{_OVERALL} The corrected spectrum is the band differences plus 10 log10(a), so that it sums "
    f"to that loss; a range is summed from it. {_SOURCE}"
)


def overall_json(
    outside: float, inside: float, weighting: str | None, notes: Sequence[str]
) -> dict[str, Any]:
    """The keys of a result from spectra, left empty where they need bands."""
    return {
        "insertion_loss": plain(outside - inside),
        "outside": plain(outside),
        "inside": plain(inside),
        "weighting": weighting,
        "a": None,
        "sum_of_differences": None,
        "ranges": [],
        "notes": list(notes),
        "bands": [],
    }


def overall_document(
    outside: float, inside: float, weighting: str | None, notes: Sequence[str]
) -> Document:
    levels = {"Insertion loss": outside - inside, "Outside": outside, "Inside": inside}
    summary = Fields(
        [(name, f"{text(level)} {_unit(weighting)}") for name, level in levels.items()]
    )
    method = Paragraph(f"{_OVERALL} {_SOURCE}", small=True)
    return Document("Insertion loss", [summary, *map(Paragraph, notes), method])


def as_json_value(
    loss: InsertionLoss, weighting: str | None, ranges: Ranges, notes: Sequence[str]
) -> dict[str, Any]:
    columns = _columns(loss)
    return overall_json(loss.outside.overall, loss.inside.overall, weighting, notes) | {
        "a": float(f"{loss.a:.4g}"),
        "sum_of_differences": plain(loss.differences.overall),
        "ranges": [
            {
                "from": whole(low),
                "to": whole(high),
                "loss": plain(loss.over(low, high)),
                "level_difference": plain(_level_difference(loss, low, high)),
            }
            for low, high in ranges
        ],
        "bands": [
            {"hz": whole(hz)} | {name: plain(levels[band]) for name, levels in columns.items()}
            for band, hz in enumerate(loss.outside.hz)
        ],
    }


def as_document(
    loss: InsertionLoss,
    weighting: str | None,
    ranges: Ranges,
    origins: Sequence[str],
    notes: Sequence[str],
) -> Document:
    unit = _unit(weighting)
    hz, columns = loss.outside.hz, _columns(loss)
    summary = [
        ("Insertion loss", f"{loss.overall:.1f} {unit}"),
        *(
            (
                f"{low:g} to {high:g} Hz",
                f"{loss.over(low, high):.1f} {unit}, from the corrected spectrum (the levels "
                f"in these bands alone differ by {_level_difference(loss, low, high):.1f})",
            )
            for low, high in ranges
        ),
        ("Outside", f"{loss.outside.overall:.1f} {unit}: {origins[0]}"),
        ("Inside", f"{loss.inside.overall:.1f} {unit}: {origins[1]}"),
        ("Correction", f"{loss.correction:.1f} dB in each band (a = {loss.a:.3g})"),
    ]
    rows = zip(hz, *columns.values(), strict=True)
    blocks: list[Block] = [
        Fields(summary),
        *map(Paragraph, notes),
        Plot(
            frequency_axis(hz),
            Axis(f"Level, {unit}"),
            [Line(hz, columns["outside"], "Outside"), Line(hz, columns["inside"], "Inside")],
            "The two spectra.",
        ),
        Plot(
            frequency_axis(hz),
            Axis("Loss, dB"),
            [
                *([Shade(ranges, "Range")] if ranges else []),
                Line(hz, columns["corrected"], "Corrected", colour=0),
                Line(hz, columns["difference"], "Band differences", dashed=True, colour=1),
            ],
            f"The corrected spectrum sums to the insertion loss, {loss.overall:.1f} dB. The band "
            f"differences sum to {loss.differences.overall:.1f} dB, which is not a loss.",
        ),
        Table(
            ["Hz", "Outside", "Inside", "Difference", "Corrected"],
            [[f"{band:g}", *map(text, levels)] for band, *levels in rows],
        ),
        Paragraph(_METHOD, small=True),
    ]
    return Document("Insertion loss", blocks)


def _unit(weighting: str | None) -> str:
    return f"dB({weighting})" if weighting else "dB"


def _columns(loss: InsertionLoss) -> dict[str, Floats]:
    return {
        "outside": loss.outside.levels,
        "inside": loss.inside.levels,
        "difference": loss.differences.levels,
        "corrected": loss.corrected.levels,
    }


def _level_difference(loss: InsertionLoss, low: float, high: float) -> float:
    return loss.outside.between(low, high).overall - loss.inside.between(low, high).overall

"""A comparison of source models, for people and for scripts."""

from collections.abc import Sequence
from typing import Any

from railnoised.report import Axis, Document, Fields, Heading, Line, Paragraph, Plot, Table
from railnoised_plugins.analyses.barrier.comparison import Comparison, Outcome
from railnoised_plugins.analyses.barrier.section import GROUNDS, Section
from railnoised_plugins.analyses.shared.output import Block, frequency_axis
from railnoised_plugins.analyses.shared.values import plain, text, whole

_MODELS = {"distributed": "Distributed", "single": "Single", "two_sub_sources": "Two sub-sources"}
_METHOD = (
    "Direct, ground-reflected and diffracted waves are summed coherently, over flat Delany-Bazley "
    "ground and in still air. Wind and turbulence make real losses smaller, especially those over "
    "20 dB. Method: R. K. Coulson, Vehicle Noise Source Heights & Sub-Source Spectra, report "
    "FL-ER-63-96, Florida Department of Transportation, 1996, section 6."
)


def as_json_value(
    comparison: Comparison, sub_sources: Sequence[float], notes: Sequence[str]
) -> dict[str, Any]:
    outcomes = _outcomes(comparison)
    return {
        "sub_sources": list(sub_sources),
        "ground": {key: plain(each.overall_ground) for key, each in outcomes.items()},
        "insertion_loss": {key: plain(e.overall_insertion_loss) for key, e in outcomes.items()},
        "notes": list(notes),
        "bands": [
            {
                "hz": whole(hz),
                "height": plain(comparison.heights[band], 3),
                "ground": {key: plain(each.ground[band]) for key, each in outcomes.items()},
                "insertion_loss": {k: plain(e.insertion_loss[band]) for k, e in outcomes.items()},
            }
            for band, hz in enumerate(comparison.hz)
        ],
    }


def as_document(
    comparison: Comparison, section: Section, sub_sources: Sequence[float], notes: Sequence[str]
) -> Document:
    outcomes = _outcomes(comparison)
    overall = [
        [
            _MODELS[key],
            text(each.overall_ground),
            text(each.overall_insertion_loss),
            text(each.overall - comparison.distributed.overall),
        ]
        for key, each in outcomes.items()
    ]
    blocks: list[Block] = [
        Fields([*_site(section), ("Sub-sources", "at {:g} m and {:g} m".format(*sub_sources))]),
        Table(
            ["Model, dB(A)", "Ground effect", "Insertion loss", "Error at the receiver"], overall
        ),
        *map(Paragraph, notes),
    ]
    if section.barrier_height:
        blocks += _by_band(comparison, "insertion_loss", "Insertion loss of the barrier, dB")
    blocks += _by_band(comparison, "ground", "Ground effect without a barrier, dB over free field")
    return Document("Ground and barrier", [*blocks, Paragraph(_METHOD, small=True)])


def _outcomes(comparison: Comparison) -> dict[str, Outcome]:
    return {key: getattr(comparison, key) for key in _MODELS}


def _site(section: Section) -> list[tuple[str, str]]:
    length = f"{section.barrier_length:g} m long" if section.barrier_length else "endless"
    wall = f"{section.barrier_height:g} m high, {section.barrier_distance:g} m away, {length}"
    named = {value: name for name, value in GROUNDS.items()}.get(section.ground)
    ground = [named] if named == "rigid" else [named, f"{section.ground:g} kPa s/m²"]
    return [
        ("Receiver", f"{section.receiver_height:g} m high, {section.receiver_distance:g} m away"),
        ("Barrier", wall if section.barrier_height else "none"),
        ("Ground", ", ".join(filter(None, ground))),
    ]


def _by_band(comparison: Comparison, figure: str, title: str) -> list[Block]:
    hz = comparison.hz
    columns = {_MODELS[key]: getattr(e, figure) for key, e in _outcomes(comparison).items()}
    lines = [Line(hz, each, name, dashed=name != "Distributed") for name, each in columns.items()]
    rows = zip(hz, comparison.heights, *columns.values(), strict=True)
    return [
        Heading(title),
        Plot(frequency_axis(hz), Axis("dB"), lines, height=2.6),
        Table(
            ["Hz", "Height, m", *columns],
            [[f"{band:g}", text(height, 2), *map(text, values)] for band, height, *values in rows],
        ),
    ]

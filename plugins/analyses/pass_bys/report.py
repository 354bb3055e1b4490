"""Pass-bys and their averages, for people."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from railnoised import local_time
from railnoised.report import Axis, Band, Document, Heading, Line, Paragraph, Plot, Points, Table
from railnoised_plugins.analyses.pass_bys.averages import Average, Scatter
from railnoised_plugins.analyses.pass_bys.calibration import MOST_DRIFT, Session, Tone
from railnoised_plugins.analyses.pass_bys.categories import acceleration_name
from railnoised_plugins.analyses.pass_bys.pass_by import PassBy, mph, remark
from railnoised_plugins.analyses.shared.output import Block, frequency_axis
from railnoised_plugins.analyses.shared.values import MISSING, text
from railnoised_plugins.analyses.source_height.field import NOMINAL
from railnoised_plugins.analyses.source_height.report import (
    SOURCE,
    STRENGTH,
    result_blocks,
    strength_table,
)
from railnoised_plugins.analyses.source_height.sub_sources import sub_source_levels

_MOST_LINES = 10
_MISFITS = (
    "Misfits are bands that one source does not explain. Averages leave out their heights if the "
    "method is matched-field."
)
_AVERAGING = (
    "Levels are energy means. Heights are arithmetic means of the pass-bys that have one in the "
    "band. SD is the sample standard deviation."
)


def list_document(pass_bys: Sequence[PassBy], zone: tzinfo, name: str) -> Document:
    """The pass-bys of each session, followed by the drift of each channel in it."""
    blocks: list[Block] = []
    for session, members in _by_session(pass_bys):
        if blocks or session:
            blocks.append(Heading(_members(members)))
        blocks.append(_list_table(members, zone))
        blocks += _drift_blocks(session, zone) if session else []
    if any(each.result.misfit_bands.any() for each in pass_bys):
        blocks.append(Paragraph(_MISFITS))
    return Document("Pass-bys", blocks or [Paragraph("There are none.")], subtitle=name)


def _by_session(pass_bys: Sequence[PassBy]) -> list[tuple[Session | None, list[PassBy]]]:
    """Runs of pass-bys, in order. One that had no audio stays with its neighbors."""
    runs: list[tuple[Session | None, list[PassBy]]] = []
    for each in pass_bys:
        silent = each.time is not None and not each.session
        if not runs or not (runs[-1][0] == each.session or (silent and runs[-1][0])):
            runs.append((each.session, []))
        runs[-1][1].append(each)
    return runs


def _members(members: Sequence[PassBy]) -> str:
    first, last = members[0].id, members[-1].id
    return f"Pass-by {first}" if len(members) == 1 else f"Pass-bys {first} to {last}"


def _list_table(pass_bys: Sequence[PassBy], zone: tzinfo) -> Table:
    columns = {
        "ID": [str(each.id) for each in pass_bys],
        "Time": [_when(each, zone) for each in pass_bys],
        "mph": [mph(each.speed) for each in pass_bys],
        "dB(A)": [text(each.result.level) for each in pass_bys],
        "Class": [each.class_name or MISSING for each in pass_bys],
    }
    if any(states := [each.acceleration for each in pass_bys]):
        columns["From start"] = [
            f"{state:.1f} m" if isinstance(state, float) else state or MISSING for state in states
        ]
    if any(misfits := [each.result.misfit_bands.sum() for each in pass_bys]):
        columns["Misfits"] = list(map(str, misfits))
    columns["Status"] = list(map(remark, pass_bys))
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _drift_blocks(session: Session, zone: tzinfo) -> list[Block]:
    def cells(tone: Tone | None) -> list[str]:
        return [local_time(tone.time, zone)[:16], text(tone.level, 2)] if tone else [MISSING] * 2

    summary = Paragraph(f"The calibration drift is {drift_text(session)}.")
    if not any(each.before or each.after for each in session.channels):
        return [summary]
    rows = [
        [
            each.channel,
            *cells(each.before),
            *cells(each.after),
            MISSING if each.drift is None else f"{each.drift:+.2f}",
            each.status,
        ]
        for each in session.channels
    ]
    return [summary, Table(["Channel", "Before", "dB", "After", "dB", "Drift", "Check"], rows)]


def drift_text(session: Session) -> str:
    if faults := [each.fault for each in session.channels if each.fault]:
        return f"over {MOST_DRIFT:g} dB: {', '.join(faults)}"
    if session.drift is None:
        return "unchecked, because not every channel was calibrated before and after"
    return f"at most {abs(session.drift):.2f} dB in any channel"


def pass_by_document(pass_by: PassBy, zone: tzinfo) -> Document:
    origin, wind = pass_by.origin, pass_by.wind
    by = f" (marked by {pass_by.mark.author})" if pass_by.mark else ""
    facts = [
        ("Status", remark(pass_by) + by),
        ("Class", pass_by.class_name or "none yet"),
        ("Speed", f"{mph(pass_by.speed)} mph" if pass_by.speed else "not known"),
        ("Acceleration", acceleration_name(pass_by.acceleration) or "not stated"),
        ("Site", f"{pass_by.site}: {pass_by.pavement}, {pass_by.grade:g}% grade"),
        ("Wind", "not measured" if wind is None else f"{wind * 3.6:.1f} km/h"),
    ]
    if "clip" in origin:
        facts.append(("Audio", origin["clip"]))
    if "distance" in origin:
        facts.append(("Distance", f"{origin['distance']:g} m, as given"))
    elif pass_by.time is None:
        facts.append(("Source strength", "none without --distance"))
    blocks = result_blocks(pass_by.result, facts)
    if pass_by.session:
        # The citation stays last.
        place = len(blocks) - 1 if blocks[-1] is SOURCE else len(blocks)
        blocks[place:place] = [Heading("Calibration"), *_drift_blocks(pass_by.session, zone)]
    return Document(f"Pass-by {pass_by.id}", blocks, subtitle=_when(pass_by, zone))


def averages_document(averages: Sequence[Average], notes: Sequence[str], name: str) -> Document:
    rows = [
        [
            each.label,
            str(len(each.members)),
            mph(each.speed.mean[0]),
            text(each.level.mean[0]),
            text(each.level.deviation[0]),
            text(each.strength),
        ]
        for each in averages
    ]
    blocks: list[Block] = [Table(["Group", "Pass-bys", "mph", "dB(A)", "SD", "Strength"], rows)]
    blocks += map(Paragraph, [*notes, _AVERAGING])
    if any(each.strength is not None for each in averages):
        blocks.append(Paragraph(STRENGTH))
    if 1 < len(averages) <= _MOST_LINES:
        for figure, label in (("heights", "Height, m"), ("levels", "Level, dB(A)")):
            lines = [
                Line(NOMINAL, getattr(each, figure).mean, each.label, dashed=bool(index % 2))
                for index, each in enumerate(averages)
            ]
            caption = f"The mean {figure} of each group."
            blocks.append(Plot(frequency_axis(NOMINAL), Axis(label), lines, caption, height=2.6))
    for each in averages:
        blocks += [Heading(f"{each.label} ({len(each.members)})"), *_group(each)]
    return Document("Average source heights", [*blocks, SOURCE], subtitle=name)


def _group(average: Average) -> list[Block]:
    heights, levels = average.heights, average.levels
    lower, upper = sub_source_levels(levels.mean, average.ratios)
    columns = {
        "n": (heights.count, 0),
        **({"Misfits": (average.misfits, 0)} if average.misfits.any() else {}),
        "Height, m": (heights.mean, 2),
        "SD, m": (heights.deviation, 2),
        "Min": (heights.least, 2),
        "Max": (heights.most, 2),
        "dB(A)": (levels.mean, 1),
        "SD, dB": (levels.deviation, 1),
    }
    for at, part in zip(average.sub_sources or (), (lower, upper), strict=False):
        columns[f"At {at:g} m"] = (part, 1)
    rows = [
        [f"{hz:g}", *(text(values[band], decimals) for values, decimals in columns.values())]
        for band, hz in enumerate(NOMINAL)
    ]
    plots = [_scatter_plot(heights, "Height, m"), _scatter_plot(levels, "Level, dB(A)")]
    blocks: list[Block] = [*map(Paragraph, average.problems), *plots, Table(["Hz", *columns], rows)]
    if average.strength is not None:
        parts = average.sub_source_strengths
        blocks.append(strength_table(average.strengths.mean, parts, average.sub_sources))
    return blocks


def _scatter_plot(scatter: Scatter, label: str) -> Plot:
    deviation = np.nan_to_num(scatter.deviation)
    layers: list[Band | Line | Points] = [
        Band(NOMINAL, scatter.least, scatter.most, "Minimum to maximum", colour=0),
        Line(NOMINAL, scatter.mean, colour=0),
        Points(NOMINAL, scatter.mean, "Mean and SD", error=deviation, colour=0),
    ]
    return Plot(frequency_axis(NOMINAL), Axis(label), layers, height=2.1)


def _when(pass_by: PassBy, zone: tzinfo) -> str:
    if pass_by.time is None:
        return f"{pass_by.origin['file']}, line {pass_by.origin['line']}"
    return local_time(pass_by.time, zone)

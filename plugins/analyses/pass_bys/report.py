"""Pass-bys and their averages, for people."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from railnoised import local_time
from railnoised.report import Axis, Band, Document, Heading, Line, Paragraph, Plot, Points, Table
from railnoised_plugins.analyses.pass_bys.averages import Average, Scatter
from railnoised_plugins.analyses.pass_bys.pass_by import PassBy, mph, remark
from railnoised_plugins.analyses.shared.output import Block, frequency_axis
from railnoised_plugins.analyses.shared.values import MISSING, text
from railnoised_plugins.analyses.source_height.field import NOMINAL
from railnoised_plugins.analyses.source_height.report import SOURCE, result_blocks
from railnoised_plugins.analyses.source_height.sub_sources import sub_source_levels

_MOST_LINES = 10
_AVERAGING = (
    "Levels are energy means. Heights are arithmetic means of the pass-bys that have one in the "
    "band. SD is the sample standard deviation."
)


def list_document(pass_bys: Sequence[PassBy], zone: tzinfo, name: str) -> Document:
    rows = [
        [
            str(each.id),
            _when(each, zone),
            mph(each.speed),
            text(each.result.level),
            each.class_name or MISSING,
            remark(each),
        ]
        for each in pass_bys
    ]
    table = Table(["ID", "Time", "mph", "dB(A)", "Class", "Status"], rows)
    return Document("Pass-bys", [table if rows else Paragraph("There are none.")], subtitle=name)


def pass_by_document(pass_by: PassBy, zone: tzinfo) -> Document:
    origin, wind = pass_by.origin, pass_by.wind
    by = f" (marked by {pass_by.mark.author})" if pass_by.mark else ""
    facts = [
        ("Status", remark(pass_by) + by),
        ("Class", pass_by.class_name or "none yet"),
        ("Speed", f"{mph(pass_by.speed)} mph" if pass_by.speed else "not known"),
        ("Site", f"{pass_by.site}: {pass_by.pavement}, {pass_by.grade:g}% grade"),
        ("Wind", "not measured" if wind is None else f"{wind * 3.6:.1f} km/h"),
    ]
    if "clip" in origin:
        facts.append(("Audio", origin["clip"]))
    blocks = result_blocks(pass_by.result, facts)
    return Document(f"Pass-by {pass_by.id}", blocks, subtitle=_when(pass_by, zone))


def averages_document(averages: Sequence[Average], notes: Sequence[str], name: str) -> Document:
    rows = [
        [
            each.label,
            str(len(each.members)),
            mph(each.speed.mean[0]),
            text(each.level.mean[0]),
            text(each.level.deviation[0]),
        ]
        for each in averages
    ]
    blocks: list[Block] = [Table(["Group", "Pass-bys", "mph", "dB(A)", "SD"], rows)]
    blocks += map(Paragraph, [*notes, _AVERAGING])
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
    return [*plots, Table(["Hz", *columns], rows)]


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

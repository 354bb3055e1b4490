"""Plots and calendars as matplotlib figures."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib import dates, style, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from railnoised.model.times import DAY, local_time, zone_text
from railnoised.report import palette
from railnoised.report.blocks import Calendar, shown
from railnoised.report.plot import (
    Axis,
    Band,
    Lane,
    Limit,
    Line,
    Plot,
    Points,
    Results,
    Shade,
    Sounds,
)
from railnoised.report.render import calendars

WIDTH_INCHES = 7.0

_STYLE = {
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.parse_math": False,
    "text.color": palette.INK,
    "axes.edgecolor": palette.MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e1e5ea",
    "grid.linewidth": 0.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "railnoised",
}
_MARKERS = "osD^vP"
_VERDICT_MARKERS = {"good": "o", "bad": "^"}
_LANE_INCHES = 0.16


@contextmanager
def styled() -> Iterator[None]:
    """Make and render figures inside this block, where no user's matplotlibrc applies."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # Labels are written as text, so a glyph that matplotlib lacks is not lost.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def figure_of(picture: Plot | Calendar) -> Figure:
    return _plot(picture) if isinstance(picture, Plot) else calendars.figure(picture, WIDTH_INCHES)


def _plot(plot: Plot) -> Figure:
    lanes = [lane for layer in plot.layers if isinstance(layer, Sounds) for lane in layer.lanes]
    height = plot.height + _LANE_INCHES * len(lanes)
    figure = Figure((WIDTH_INCHES, height), dpi=72, layout="constrained")
    if lanes:
        shares = [_LANE_INCHES * len(lanes), plot.height - 0.8]
        above, axes = figure.subplots(2, sharex=True, height_ratios=shares)
        _lanes(above, lanes, plot.x)
    else:
        axes = figure.add_subplot()
    axes.set_xscale("log" if plot.x.scale == "log" else "linear")
    axes.set_yscale("log" if plot.y.scale == "log" else "linear")
    series, shades = itertools.count(), itertools.count()
    legend: dict[str, Artist] = {}
    for layer in plot.layers:
        if isinstance(layer, Sounds):
            continue
        if isinstance(layer, Limit | Results):
            colour = 0
        elif (given := layer.colour) is None:
            colour = next(shades if isinstance(layer, Shade) else series)
        else:
            colour = given
        artist = _layer(axes, plot, layer, colour)
        if layer.label:
            legend.setdefault(_label(layer.label, 60), artist)
    if plot.x.range:
        axes.set_xlim(*_placed(plot.x.range, plot.x))
    if plot.y.range:
        axes.set_ylim(*_placed(plot.y.range, plot.y))
    _mark(axes.xaxis, plot.x)
    _mark(axes.yaxis, plot.y)
    if legend:
        lengths = sorted((len(label) + 8 for label in legend), reverse=True)
        across = max(1, sum(total <= 112 for total in itertools.accumulate(lengths)))
        rows = -(-len(legend) // across)
        figure.set_figheight(min(8.0, height + 0.17 * (rows - 1)))
        key = figure.legend(
            list(legend.values()),
            ["-"] * len(legend),
            loc="outside lower center",
            ncols=-(-len(legend) // rows),
            frameon=False,
            columnspacing=1.4,
        )
        # Set afterwards, since some versions leave out a label that starts with an underscore.
        for text, label in zip(key.get_texts(), legend, strict=True):
            text.set_text(label)
    return figure


def _lanes(axes: Axes, lanes: Sequence[Lane], x: Axis) -> None:
    names = list(dict.fromkeys(lane.name for lane in lanes))
    for at, lane in enumerate(lanes):
        colour = palette.SERIES[(1 + names.index(lane.name)) % len(palette.SERIES)]
        axes.broken_barh(
            [(start, end - start) for start, end in _placed(lane.spans, x).reshape(-1, 2)],
            (at - 0.3, 0.6),
            facecolor="white" if lane.proposed else colour,
            edgecolor=colour,
            linewidth=0.7,
        )
    labels = [_label(e.name, 20) + (", proposed" if e.proposed else "") for e in lanes]
    axes.set_yticks(range(len(lanes)), labels, size=7)
    axes.set_ylim(len(lanes) - 0.5, -0.5)
    axes.tick_params(length=0)
    axes.spines[["left", "bottom"]].set_visible(False)


def _layer(
    axes: Axes, plot: Plot, layer: Line | Points | Band | Limit | Shade | Results, number: int
) -> Artist:
    colour = palette.SERIES[number % len(palette.SERIES)]
    match layer:
        case Line():
            x, y = _placed(layer.x, plot.x), _placed(layer.y, plot.y)
            width = 0.7 if len(x) > 300 else 1.3
            # A value with a gap on both sides has no line to show it.
            known = np.pad(np.isfinite(x) & np.isfinite(y), 1)
            alone = known[1:-1] & ~known[:-2] & ~known[2:]
            axes.plot(x[alone], y[alone], ".", color=colour, markersize=2.5)
            return axes.plot(x, y, "--" if layer.dashed else "-", color=colour, lw=width)[0]
        case Points():
            x, y = _placed(layer.x, plot.x), _placed(layer.y, plot.y)
            if layer.error is not None:
                axes.errorbar(x, y, layer.error, fmt="none", ecolor=colour, elinewidth=0.8)
            marker, size = _MARKERS[number % len(_MARKERS)], 4.5 if len(x) < 100 else 2.5
            return axes.plot(x, y, marker, color=colour, markersize=size, mew=0, zorder=4)[0]
        case Results():
            x, y = np.transpose(layer.points)
            marker, colour = _VERDICT_MARKERS.get(layer.tone, "s"), palette.STRONG[layer.tone]
            x, y = _placed(x, plot.x), _placed(y, plot.y)
            axes.margins(y=0.1)
            return axes.plot(x, y, marker, c=colour, ms=4.5, mew=0, zorder=4, clip_on=False)[0]
        case Band():
            low, high = _placed(layer.low, plot.y), _placed(layer.high, plot.y)
            x = _placed(layer.x, plot.x)
            return axes.fill_between(x, low, high, color=colour, alpha=0.22, linewidth=0)
        case Limit():
            look: dict[str, Any] = {"color": palette.STRONG["bad"], "lw": 1.1, "zorder": 3}
            look["linestyle"] = "--" if layer.dashed else "-"
            if layer.spans is None:
                axes.update_datalim([(1, layer.value)], updatex=False)
                return axes.axhline(layer.value, **look)
            x = _placed([(*span, np.nan) for span in layer.spans], plot.x).ravel()
            return axes.plot(x, np.full(len(x), layer.value), **look)[0]
        case Shade():
            return _shade(axes, _placed(layer.spans, plot.x).reshape(-1, 2), number)


def _shade(axes: Axes, spans: NDArray[np.float64], number: int) -> Artist:
    colour = palette.tint(palette.SHADES[number % len(palette.SHADES)], 0.35)
    # The outline keeps a span visible when it is narrower than a printed dot.
    return axes.broken_barh(
        [(start, end - start) for start, end in spans],
        (0, 1),
        transform=axes.get_xaxis_transform(),
        color=colour,
        linewidth=0.5,
        zorder=0.2,
    )


def _placed(values: ArrayLike, axis: Axis) -> NDArray[np.float64]:
    """Values in matplotlib's units, which for time are days."""
    numbers = np.atleast_1d(np.asarray(values, dtype=np.float64))
    if axis.scale == "log":
        return np.where(numbers > 0, numbers, np.nan)
    return numbers / DAY if axis.scale == "time" else numbers


def _mark(ruler: Ruler, axis: Axis) -> None:
    ruler.set_label_text(_label(axis.label, 100))
    if axis.ticks is not None:
        labels = [_label(text, 30) for text in axis.ticks.values()]
        ruler.set_ticks(_placed(list(axis.ticks), axis), labels)
        ruler.set_minor_locator(ticker.NullLocator())
    elif axis.scale == "log":
        low, high = sorted(ruler.get_view_interval())
        steps = (1.0,) if high > 3e4 * low else (1.0, 2.0, 5.0)
        wide = high > 5 * low
        ruler.set_major_locator(ticker.LogLocator(subs=steps) if wide else ticker.AutoLocator())
        ruler.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        ruler.set_minor_formatter(ticker.NullFormatter())
    elif axis.scale == "time":
        first, last = sorted(ruler.get_view_interval() * DAY)
        days = dict.fromkeys(local_time(at, axis.zone)[:10] for at in (first, last - 1e-3))
        ruler.set_label_text(
            f"{_label(axis.label, 50) or 'Time'}, {' to '.join(days)} ({zone_text(axis.zone)})"
        )
        calendar_ticks: Any = dates
        locator = calendar_ticks.AutoDateLocator(
            tz=axis.zone,
            minticks=4,
            maxticks=10,
            # Days counted from the first of each month would crowd at its end.
            interval_multiples=not 9 < (last - first) / DAY < 120,
        )
        ruler.set_major_locator(locator)
        ruler.set_major_formatter(
            calendar_ticks.ConciseDateFormatter(
                locator,
                tz=axis.zone,
                formats=["%Y", "%b", "%b %d", "%H:%M", "%H:%M", "%H:%M:%S"],
                zero_formats=["%Y", "%Y", "%b %d", "%b %d", "%H:%M", "%H:%M:%S"],
                show_offset=False,
            )
        )


def _label(text: str, longest: int) -> str:
    line = shown(text).replace("\n", " ")
    return line if len(line) <= longest else f"{line[: longest - 1]}\N{HORIZONTAL ELLIPSIS}"

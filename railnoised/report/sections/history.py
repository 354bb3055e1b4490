"""Plots of level against time, with limits, gaps and exclusions."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from railnoised.model.finding import Figure, Finding
from railnoised.model.names import applies_to
from railnoised.model.sheet import Entry
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY, duration_text
from railnoised.operations.summaries import shifts
from railnoised.operations.summaries.left_out import left_out
from railnoised.report.plot import (
    Axis,
    Band,
    Lane,
    Layer,
    Limit,
    Line,
    Plot,
    Points,
    Results,
    Shade,
    Sounds,
)
from railnoised.report.sections.formatting import TONES, number
from railnoised.report.sections.scope import Scope
from railnoised.report.sections.trace import Trace, read_trace

# An event shorter than this is shown with the quiet on either side of it.
_BRIEF = 600.0
_MOST_LANES = 8


def of_finding(scope: Scope, finding: Finding) -> Plot | None:
    if not (span := finding.span):
        return None
    layers = _figure_line(finding, span)
    events = [
        (each.span, each.note)
        for each in scope.log
        if each.kind == "event" and each.span and not each.void and each.span.overlap(span)
        if not finding.instrument or applies_to(each.instrument, finding.instrument)
    ]
    if spans := merged((each for each, _ in events), span):
        layers.append(Shade(spans, "Events", colour=3))
    named = [(each, note, False) for each, note in events if note]
    named += [(each, name, not confirmed) for each, name, confirmed in finding.sounds]
    if named:
        layers.append(Sounds(_lanes(named)))
    margin = max(10, span.seconds / 4) if span.seconds < _BRIEF else 0
    return _recorded(scope, [finding], span, margin, layers)


def _figure_line(finding: Finding, across: tuple[float, float]) -> list[Layer]:
    """The limit is on the rule's figure, so a level above it in the plot need not be a fail."""
    if not (figure := _level(finding)) or figure.value is None:
        return []
    name = f"{figure.label}, {number(figure.value)}"
    return [Line(across, [figure.value] * 2, name, dashed=True, colour=6)]


def _lanes(named: Sequence[tuple[Span, str, bool]]) -> list[Lane]:
    """One for each name, and another for its proposals. The rarest share one."""
    counts = Counter((name, proposed) for _, name, proposed in named)
    kept = dict(counts.most_common(_MOST_LANES if len(counts) <= _MOST_LANES else _MOST_LANES - 2))
    spans: dict[tuple[bool, str, bool], list[Span]] = defaultdict(list)
    for span, name, proposed in named:
        rare = (name, proposed) not in kept
        spans[rare, "various" if rare else name, proposed].append(span)
    return [Lane(key[1], spans[key], proposed=key[2]) for key in sorted(spans)]


def of_lone_finding(scope: Scope) -> Iterator[Plot]:
    for finding in scope.findings:
        yield from filter(
            None, [_around(scope, finding), of_finding(scope, finding) or of_log(scope)]
        )


def _around(scope: Scope, finding: Finding) -> Plot | None:
    """The whole period, when its one finding is about only a part of it."""
    if not (scope.span and finding.span) or scope.span.seconds < 1.02 * finding.span.seconds:
        return None
    part = Shade([finding.span], "The part in the next plot", colour=3)
    return _recorded(scope, [finding], scope.span, 0, [part])


def of_all(scope: Scope) -> Plot | None:
    """The whole period, so that what happened between the findings can be seen too."""
    if not scope.span or len({(each.instrument, each.quantity) for each in scope.findings}) != 1:
        return None
    judged = merged(each.span for each in scope.findings if each.span)
    return _recorded(scope, scope.findings, scope.span, 0, [Shade(judged, "Judged", colour=3)])


def time_range(places: Sequence[float], least_margin: float = 30) -> tuple[float, float]:
    """The axis names its first and last day, so it must not reach far beyond the period."""
    margin = max(min((max(places) - min(places)) / 40, DAY / 4), least_margin)
    return min(places) - margin, max(places) + margin


def trend(scope: Scope) -> Plot | None:
    """Each finding's figure against the limit."""
    known = [(f, figure) for f, figure in scope.main_figures if figure.value is not None]
    if not known:
        return None
    timed = scope.many and all(finding.span for finding, _ in known)
    places = [f.span.start if timed and f.span else scope.number(f) for f, _ in known]
    layers: list[Layer] = []
    for verdict in ("pass", "inconclusive", "fail"):
        own = [
            (place, figure.value or 0)
            for place, (finding, figure) in zip(places, known, strict=True)
            if finding.verdict == verdict
        ]
        if own:
            layers.append(Results(own, verdict.capitalize(), TONES[verdict]))
    shown = time_range(places, 30 if timed else 0.5)
    margin = min(places) - shown[0]
    # A limit that differs between findings is drawn beside each.
    reach = float(
        np.clip(np.diff(np.unique(places)).min(initial=3 * margin) / 2.5, margin / 8, margin)
    )
    beside = [
        (finding, figure, Span(at - reach, at + reach))
        for at, (finding, figure) in zip(places, known, strict=True)
    ]
    ticks = {float(at): str(at) for at in places[:: len(places) // 20 + 1]}
    figure, lacking = known[0][1], len(scope.findings) - len(known)
    caption = f"Each mark is the {figure.label} of one {scope.noun}"
    caption += ", at its start." if timed else "."
    caption += f" There is none for {scope.counted(lacking)}." if lacking else ""
    return Plot(
        Axis("Time", "time", zone=scope.zone, range=shown)
        if timed
        else Axis("No.", ticks=ticks, range=shown),
        Axis(", ".join(filter(None, (figure.label, figure.unit)))),
        [*layers, *_limit_lines(beside, across=False)],
        caption,
        height=2.2,
    )


def of_log(scope: Scope) -> Plot | None:
    """The levels that were typed in, for want of a recorded time history."""
    shown = [e for e in scope.log if e.kind in ("event", "background") and e.level is not None]
    if not any(entry.kind == "event" for entry in shown):
        return None
    starts = {entry.start for entry in shown}
    timed = None not in starts and (len(starts) > 1 or (len(shown) == 1 and bool(shown[0].span)))
    groups: dict[str, list[tuple[float, Entry]]] = {"Event": [], "Background": [], "Void": []}
    for at, entry in enumerate(shown, 1):
        place = entry.start if timed and entry.start is not None else at
        groups["Void" if entry.void else entry.kind.title()].append((place, entry))
    layers: list[Layer] = [
        Points([x for x, _ in group], [e.level or 0 for _, e in group], name, colour=colour)
        for colour, (name, group) in zip((0, 2, 1), groups.items(), strict=True)
        if group
    ]
    if timed:
        lasting = [(e.span, e.level or 0) for _, e in groups["Event"] if e.span]
        x = [at for span, _ in lasting for at in (*span, np.nan)]
        layers.append(Line(x, np.repeat([level for _, level in lasting], 3), colour=0))
    if len(scope.findings) == 1 and (places := [at for at, _ in groups["Event"]]):
        ends = [e.end for _, e in groups["Event"] if timed and e.end]
        layers += _figure_line(scope.findings[0], (min(places), max(places + ends)))
    order = {float(at): str(at) for at in range(1, len(shown) + 1, len(shown) // 20 + 1)}
    return Plot(
        Axis("Time", "time", zone=scope.zone) if timed else Axis("Order in the log", ticks=order),
        Axis("Level, dB"),
        [*layers, *_limits(scope.findings)],
        "The levels as written in the log, before any adjustment.",
        height=2.5,
    )


def _recorded(
    scope: Scope, findings: Sequence[Finding], period: Span, margin: float, extra: list[Layer]
) -> Plot | None:
    shown = Span(period.start - margin, period.end + margin)
    instrument, quantity = findings[0].instrument, findings[0].quantity
    if not (scope.record and quantity) or shown.seconds <= 0:
        return None
    if instrument not in scope.meters or quantity not in scope.record.quantities(instrument):
        return None
    tones = left_out(scope.evaluation.evidence, instrument, shown).tones
    trace = read_trace(scope.record, instrument, quantity, shown, tones)
    tones = merged([*tones, *trace.flagged_tones])
    unit = scope.record.quantities(instrument)[quantity].unit
    unused = merged((span for each in findings for span, _ in each.left_out), shown)
    unused = [span for span in unused if not _inside(span, tones)]
    shades = [
        Shade(merged(trace.patchy, period), "Some data missing", colour=4),
        Shade(merged(trace.gaps, period), "No data", colour=0),
        Shade(unused, "Left out", colour=1),
        Shade([s for s in trace.uncounted if not _inside(s, tones)], "Implausible", colour=5),
        Shade(tones, "Calibration tone", colour=2),
    ]
    # Gaps and exclusions are drawn last, over any other tint.
    layers = list(_curves(trace, quantity))
    if unit == "dB":
        layers += [*extra, *_limits(findings)]
    layers += [shade for shade in shades if shade.spans]
    steps = f", combined over each {duration_text(trace.width)}" if trace.width else ""
    return Plot(
        Axis("Time", "time", zone=scope.zone, range=shown),
        Axis(f"{quantity}, {unit}"),
        layers,
        f"{quantity} from {instrument} as stored{steps}, before any adjustment or exclusion.",
        height=2.7,
    )


def _inside(span: Span, others: Sequence[Span]) -> bool:
    return any(other.start <= span.start and span.end <= other.end for other in others)


def _curves(trace: Trace, quantity: str) -> Iterator[Layer]:
    x = np.repeat(trace.edges, 2)[1:-1]
    yield Line(x, np.repeat(trace.value, 2), quantity, colour=0)
    if trace.width:
        low, high = np.repeat(trace.low, 2), np.repeat(trace.high, 2)
        yield Band(x, low, high, "Lowest to highest", colour=0)
    if (marked := np.isfinite(trace.overloaded)).any():
        middles = (trace.edges[1:] + trace.edges[:-1]) / 2
        yield Points(middles[marked], trace.overloaded[marked], "Overload", colour=3)


def _level(finding: Finding) -> Figure | None:
    """The finding's figure, if it belongs on an axis of decibels."""
    return finding.figure if finding.figure and finding.figure.unit.startswith("dB") else None


def _limits(findings: Sequence[Finding]) -> Iterator[Limit]:
    levels = [(each, figure, each.span) for each in findings if (figure := _level(each))]
    return _limit_lines(levels, across=True)


def _limit_lines(
    figures: Sequence[tuple[Finding, Figure, Span | None]], across: bool
) -> Iterator[Limit]:
    lines: dict[tuple[float, str, bool], list[Span]] = defaultdict(list)
    for _, figure, span in figures:
        spans = [span] if span else []
        if math.isfinite(figure.limit):
            lines[figure.limit, f"Limit on {figure.label}", False] += spans
        if figure.lower_limit is not None:
            lines[figure.lower_limit, f"Limit on {figure.label}", False] += spans
        if figure.tolerance:
            lines[figure.limit + figure.tolerance, "With tolerance", True] += spans
    actions = {
        shifts.action_limit(each) for each, figure, _ in figures if figure.unit.startswith("dB")
    }
    for level in sorted(filter(None, actions)):
        yield Limit(level, f"Action level, {level:g}", dashed=True)
    values: dict[str, list[float]] = defaultdict(list)
    for value, name, _ in sorted(lines):
        values[name].append(value)
    # Limits that differ between findings are drawn only where each applies.
    uniform = len({(each.limit, each.lower_limit) for _, each, _ in figures}) == 1
    for (value, name, dashed), spans in lines.items():
        legend = f"{name}, {' and '.join(f'{each:g}' for each in values[name])}"
        yield Limit(value, legend, spans=None if across or uniform else spans, dashed=dashed)

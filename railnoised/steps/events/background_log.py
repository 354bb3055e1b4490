"""The backgrounds of a log's events: those that were marked, and those that the record shows."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from railnoised.acoustics.decibels import percentile_level, rounded
from railnoised.model.errors import InputError
from railnoised.model.finding import Check
from railnoised.model.formatting import tenths
from railnoised.model.measurements.flags import Flag
from railnoised.model.names import applies_to
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, apart
from railnoised.model.times import duration_text
from railnoised.plugin.rule import Evidence
from railnoised.steps.events.background import background_check
from railnoised.steps.events.beam_passages import passages
from railnoised.steps.events.metric import Metric, Observation
from railnoised.steps.events.proximity import REACH, either_side
from railnoised.steps.events.surroundings import NEAR, Side, Surroundings, sides, whole_source
from railnoised.steps.measuring.meter import Meter

_QUIETEST = 10.0
_SAME_SOUND = 3.0
_L90_SECONDS, _L90_INTERVAL = 900.0, 11.0  # handbook 4.2.3
_SIDES = ("before", "after")
_MEASURE_AGAIN = "Measure again, with a timed background just before the events and just after."
_LOG_THE_REST = (
    "If the sound beside the event was more of the same train, engine or horn, log it as an event "
    "too. Otherwise measure again at a quieter time or place."
)


@dataclass(frozen=True)
class Background:
    """The level on one side of an event, with any reason to doubt it or to reject it."""

    level: float
    doubt: str = ""
    fault: str = ""
    far: bool = False
    remedy: str = _MEASURE_AGAIN


class BackgroundLog:
    """A reader of backgrounds. `observe` measures an entry with a metric and an instrument."""

    def __init__(
        self,
        evidence: Evidence,
        event_metric: Metric,
        observe: Callable[[Entry, Metric, str | None], Observation],
    ) -> None:
        self._evidence, self._event_metric, self._observe = evidence, event_metric, observe
        self._measured: dict[tuple[int, str], Observation] = {}
        self._meters: dict[tuple[str, Metric], Meter | None] = {}

    def marked(self, event: Observation, metric: Metric) -> list[Background | None]:
        """The nearest `background` entries, before the event and after it."""
        return [self._marked(e, event, metric) if e else None for e in self._entries(event)]

    def measured(self, event: Observation) -> list[Observation]:
        """Those of an event's backgrounds that have been measured from the record."""
        position = self._evidence.sheet.position
        keys = [(position(entry), event.instrument) for entry in self._entries(event) if entry]
        return [self._measured[key] for key in keys if key in self._measured]

    def recorded(self, event: Observation, window: Span | None = None) -> float | None:
        """The level that the record has for a typed event's time, if it has one."""
        metric = self._event_metric
        meter, span = self._meter(event.instrument, metric), window or event.span
        if meter and span:
            with suppress(InputError):  # rows that are too long show nothing about an event
                data = meter.measure(span)
                if len(data.rows):
                    return metric.of(data.rows, data.quantity)
        return None

    def check(
        self,
        events: Sequence[Observation],
        metric: Metric,
        citation: str,
        under: float,
        around: Surroundings,
    ) -> Check:
        found = [self._both(event, metric, under, around) for event in events]
        levels = [
            (event.name, event.level, [each.level if each else None for each in pair])
            for event, pair in zip(events, found, strict=True)
        ]
        check = background_check(levels, under, citation)
        simulated = any(each.simulated for event in events for each in self.measured(event))
        every = [each for pair in found for each in pair if each]
        status, detail, remedy = check.status, check.detail, check.remedy
        if faulty := next((each for each in every if each.fault), None):
            detail = f"{detail} {faulty.fault}" if status == "failed" else faulty.fault
            status, remedy = "failed", faulty.remedy
        elif status == "ok" and (doubted := next((each for each in every if each.doubt), None)):
            status, detail, remedy = "unchecked", f"{detail} But {doubted.doubt}.", doubted.remedy
        return Check("background", status, detail, citation, remedy=remedy, simulated=simulated)

    def _both(
        self, event: Observation, metric: Metric, under: float, around: Surroundings
    ) -> list[Background | None]:
        """What counts on each side: the record's own seconds as well as the marks."""
        logged = self._logged(event, void=around.void)
        source = event.span and whole_source(event.span, logged, around.pause)
        marked = [
            _placed(self._marked(entry, event, metric), entry, source) if entry else None
            for entry in self._entries(event)
        ]
        highest = float(rounded(event.level)) - under
        meter = self._meter(event.instrument, metric)
        if not (source and meter and self._heard(event)):
            return marked
        marked = [
            _overruled(mark, entry, meter, metric, highest) if mark and entry else None
            for mark, entry in zip(marked, self._entries(event), strict=True)
        ]
        # An L90 is compared with the source switched off at a like time: 40 CFR 201.27(c)(3).
        if metric.statistic == "l90":
            return marked
        shown = sides(meter, source, logged, highest, around.holds)
        loud = sum(side is not None and not side.quiet for side in shown)
        lingers = min(1, around.lingers) if any(m and m.far for m in marked) else around.lingers
        return [
            _joined(mark, side, word, highest, excused=loud <= lingers)
            for mark, side, word in zip(marked, shown, _SIDES, strict=True)
        ]

    def _entries(self, event: Observation) -> tuple[Entry | None, Entry | None]:
        entries = self._evidence.entries("background", event.instrument)
        return either_side(self._evidence, entries, event.entry)

    def _marked(self, entry: Entry, event: Observation, metric: Metric) -> Background:
        doubt, seconds = "", entry.span and entry.span.seconds
        if (typed := metric.typed(entry)) is not None:
            level = typed + event.calibrations.adjustment(event.entry)
        else:
            key = self._evidence.sheet.position(entry), event.instrument
            if key not in self._measured:
                instrument = event.instrument or entry.instrument
                self._measured[key] = self._observe(entry, metric, instrument)
            data, level = self._measured[key].data, self._measured[key].level
            assert data, "an entry without a level is measured"
            # Samples stand for the time until the next, but not for a long gap.
            gaps = [gap.seconds for gap in data.rows.gaps(data.span) if gap.seconds > _L90_INTERVAL]
            seconds = data.span.seconds
            if metric.statistic == "l90" and (held := seconds - sum(gaps)) < 0.99 * _L90_SECONDS:
                doubt = f"gaps and exclusions leave {duration_text(held)} of a background"
                seconds = held if held < _L90_SECONDS / 2 else seconds
            if Flag.OVERLOAD in data.flagged:
                doubt = "a background overloaded the meter"
            elif data.coverage < 0.99 and metric.statistic != "l90":
                doubt = "a background has gaps"
        if level < _QUIETEST:
            doubt = f"a background of {tenths(level)} dB(A) is too low to be true"
        if metric.statistic == "l90" and seconds is None:
            doubt = doubt or "nothing shows that each background lasted 15 min"
        elif metric.statistic == "l90" and seconds and seconds < _L90_SECONDS - 0.5:
            lasted = f"A background lasts {duration_text(seconds)}"
            return Background(level, fault=f"{lasted}, and an L90 needs 15 min (handbook 4.2.3).")
        return Background(level, doubt)

    def _logged(self, event: Observation, *, void: bool) -> list[Span]:
        """The events near this one, with any `void` ones, and the trains that beams saw."""
        if not (own := event.span):
            return []
        near = Span(own.start - REACH, own.end + REACH)
        found = [each.span for each in passages(self._evidence, near)]
        for entry in self._evidence.sheet.log:
            if entry.kind != "event" or not applies_to(entry.instrument, event.instrument):
                continue
            span = self._event_metric.window(entry)
            # A void sound that goes on right through the event is its background.
            through = span and span.start <= own.start and own.end <= span.end
            if span and span.overlap(near) and (not entry.void or (void and not through)):
                found.append(span)
        return found

    def _heard(self, event: Observation) -> bool:
        """Whether the record holds this event, whose level may have been typed."""
        level = event.level if event.data else self.recorded(event)
        return level is not None and abs(level - event.level) <= _SAME_SOUND

    def _meter(self, instrument: str, metric: Metric) -> Meter | None:
        """A meter that heeds no exclusion, since excluding a sound does not silence it."""
        if (instrument, metric) not in self._meters:
            sheet = self._evidence.sheet
            log = tuple(entry for entry in sheet.log if entry.kind != "exclude")
            evidence = replace(
                self._evidence,
                sheet=replace(sheet, log=log),
                instrument=instrument or None,
                start=None,
                end=None,
            )
            self._meters[instrument, metric] = None
            with suppress(InputError):  # typed levels need no record
                meter = Meter(evidence, *metric.quantities, coarsest=metric.coarsest)
                self._meters[instrument, metric] = meter
        return self._meters[instrument, metric]


def _placed(background: Background, entry: Entry, source: Span | None) -> Background:
    """A marked background, doubted unless it is known to be close to the source in time."""
    own = times(entry)
    if not (own and source):
        return replace(background, doubt=background.doubt or "nothing shows when it was measured")
    if (away := apart(own, source)) <= NEAR:
        return background
    doubt = f"a background is {duration_text(away)} from the event, and 15 min is allowed"
    return replace(background, doubt=background.doubt or doubt, far=True)


def _overruled(
    background: Background, entry: Entry, meter: Meter, metric: Metric, highest: float
) -> Background:
    """A typed background gives way to the record, if that was too loud for most of its time."""
    if metric.typed(entry) is None or not (span := metric.window(entry)):
        return background
    with suppress(InputError):
        data = meter.measure(span)
        if len(data.rows):
            share = 90 if metric.statistic == "l90" else 50
            level = percentile_level(data.rows[data.quantity], share)
            if rounded(level) > highest + 1e-9 and level > background.level + _SAME_SOUND:
                fault = f"The record shows that level at the time of {entry.label}."
                return Background(level, fault=fault)
    return background


def _joined(
    mark: Background | None, side: Side | None, word: str, highest: float, *, excused: bool
) -> Background | None:
    """One side's background. A loud one is `excused` if it may be the source's own sound."""
    if side is None or (mark and rounded(mark.level) > highest + 1e-9):
        return mark
    if side.quiet:
        return mark if mark and not mark.doubt else Background(side.level)
    shown = f"record shows {tenths(side.level)} dB(A) just {word} the event"
    if not (excused and side.ends):
        return Background(side.level, fault=f"The {shown}.", remedy=_LOG_THE_REST)
    return mark and replace(mark, doubt=f"the {shown}", remedy=_LOG_THE_REST)

"""The weather during an event, from instruments or from the log."""

from collections.abc import Iterator
from dataclasses import dataclass

from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.series import Series
from railnoised.model.measurements.units import MS_PER_MPH
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, apart
from railnoised.plugin.rule import Evidence
from railnoised.steps.events.proximity import is_near
from railnoised.steps.events.weather_entry import KEYS, Weather

_QUANTITIES = ("wind_speed", "wind_gust", "rain", "temperature", "humidity")
_WATCHED_SHARE = 0.9
_GUST_SECONDS = 3  # a longer mean hides gusts
_SLOW_REACH = 300  # temperature and humidity are often logged only now and then


@dataclass(frozen=True)
class Sample:
    """One condition during one event. Unless it is `whole`, it can only show a fault.

    A value from `nearby`, which says when, can only cast doubt. A logged one has no `instrument`.
    """

    condition: str
    value: float
    instrument: str | None = None
    whole: bool = True
    simulated: bool = False
    nearby: str = ""


class WeatherLog:
    """The known weather: every instrument that logs it, and every `weather` entry."""

    def __init__(self, evidence: Evidence) -> None:
        self._record = record = evidence.record
        self._stations = [
            name
            for name in (record.instruments() if record else ())
            if record and record.quantities(name).keys() & set(_QUANTITIES)
        ]
        self._entries = evidence.entries("weather")
        self._stated = [Weather.parse(e.facts, e.label).conditions() for e in self._entries]

    def during(self, event: Entry, span: Span | None) -> list[Sample]:
        """What was measured over the event's seconds; for the rest, the nearest entries."""
        found = [s for name in self._stations if span for s in self._measured(name, span)]
        measured = {sample.condition for sample in found if sample.whole}
        logged = zip(self._entries, self._stated, strict=True)
        near = [(entry, stated) for entry, stated in logged if is_near(entry, event)]
        for condition in KEYS:
            distances = [
                (apart(own, span) if span and (own := times(e)) else None, e, stated[condition])
                for e, stated in near
                if condition in stated
            ]
            nearest = min((far for far, *_ in distances if far is not None), default=0)
            # A gauge misses snow, so what the observer saw during the event still counts.
            counted = (0,) if condition in measured else (nearest, None)
            found += [Sample(condition, value) for far, _, value in distances if far in counted]
            # Nothing says when the weather last logged before the event gave way to the next.
            earlier = [
                (entry, value)
                for _, entry, value in distances
                if span and entry.start is not None and entry.start <= span.start
            ]
            if earlier and condition not in measured:
                last, value = max(earlier, key=lambda pair: pair[0].start or 0)
                if not last.span:
                    when = "when last logged before"
                    found.append(Sample(condition, value, whole=False, nearby=when))
        return found

    def _measured(self, station: str, span: Span) -> Iterator[Sample]:
        assert self._record
        wider = Span(span.start - _SLOW_REACH, span.end + _SLOW_REACH)
        around = self._record.series(station, wider, _QUANTITIES)
        around = around.take(~around.flagged(Flag.IMPLAUSIBLE))
        during = around.during(span)

        def sample(condition: str, value: float, rows: Series, *, slow: bool = False) -> Sample:
            whole = slow or (rows.end - rows.start).sum() >= _WATCHED_SHARE * span.seconds
            simulated = bool(rows.flagged(Flag.SIMULATED).any())
            return Sample(condition, float(value), station, bool(whole), simulated)

        if len(rows := during.having("wind_speed")):
            yield sample("wind", (rows.combine("wind_speed") or 0) / MS_PER_MPH, rows)
        brief = around.take(around.end - around.start <= _GUST_SECONDS).during(span)
        for name, held in (("wind_gust", during), ("wind_speed", brief)):
            if len(rows := held.having(name)):
                yield sample("gusts", rows[name].max() / MS_PER_MPH, rows)
        if len(rows := during.having("rain")):
            yield sample("precipitation", rows["rain"].max() > 0, rows)
            # A gauge counts in steps, and light rain may take minutes to fill one.
            wet = around.take(around["rain"] > 0)
            if len(wet) and wet.start[0] < span.start and wet.end[-1] > span.end:
                yield Sample(
                    "precipitation", 1, station, whole=False, nearby="just before and after"
                )
        for name, scale, offset in (("temperature", 1.8, 32), ("humidity", 1, 0)):
            rows = during.having(name) if len(during.having(name)) else around.having(name)
            for value in (rows[name].min(), rows[name].max()) if len(rows) else ():
                yield sample(name, value * scale + offset, rows, slow=True)

"""The weather that a measurement outdoors needs, from instruments or from the log."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from railnoised.acoustics.decibels import rounded
from railnoised.model.finding import Check, Status
from railnoised.model.flags import Flag
from railnoised.model.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.plugin.options import Options
from railnoised.plugin.rule import Evidence
from railnoised.steps.events.proximity import apart, in_reach, times

MS_PER_MPH = 0.44704
WIND_LIMIT_MPH = 12.0  # 40 CFR 201.23(h), 201.25(c); 49 CFR 229.129(c)(6)
GUST_LIMIT_MPH = 20.0  # 40 CFR 201.23(h), 201.25(c)

_Speed = Annotated[float, Field(ge=0, le=300)]
_QUANTITIES = ("wind_speed", "wind_gust", "rain", "temperature", "humidity")
_WATCHED_SHARE = 0.9
_GUST_SECONDS = 3  # a longer mean hides gusts
_SLOW_REACH = 300  # temperature and humidity are often logged only now and then
_KEYS = {
    "wind": "wind_mph",
    "gusts": "gust_mph",
    "precipitation": "precipitation",
    "temperature": "temperature_f",
    "humidity": "humidity",
}
_UNITS = {"wind": " mph", "gusts": " mph", "temperature": " F", "humidity": "%"}


class Weather(Options):
    """The facts of a `weather` entry."""

    wind_mph: _Speed | None = None
    wind_ms: _Speed | None = None
    gust_mph: _Speed | None = None
    gust_ms: _Speed | None = None
    temperature_f: float | None = None
    temperature_c: float | None = None
    humidity: Annotated[float, Field(ge=0, le=100)] | None = None
    precipitation: bool | None = None

    @field_validator("*", mode="before")
    @classmethod
    def _not_a_truth(cls, given: object, field: ValidationInfo) -> object:
        if isinstance(given, bool) and field.field_name != "precipitation":
            raise ValueError("it should be a number")
        return given

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        twins = ("wind_mph wind_ms", "gust_mph gust_ms", "temperature_f temperature_c")
        for first, second in map(str.split, twins):
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise ValueError(f"give '{first}' or '{second}', not both")
        return self

    def conditions(self) -> dict[str, float]:
        """What was observed, in the regulations' units."""
        celsius = self.temperature_c
        found = {
            "wind": self.wind_mph if self.wind_ms is None else self.wind_ms / MS_PER_MPH,
            "gusts": self.gust_mph if self.gust_ms is None else self.gust_ms / MS_PER_MPH,
            "precipitation": self.precipitation,
            "temperature": self.temperature_f if celsius is None else celsius * 1.8 + 32,
            "humidity": self.humidity,
        }
        return {name: float(value) for name, value in found.items() if value is not None}


@dataclass(frozen=True)
class Sample:
    """One condition during one event. Unless it is `whole`, it can only show a fault.

    A value from `nearby`, which says when, can only cast doubt.
    """

    condition: str
    value: float
    source: str
    whole: bool = True
    simulated: bool = False
    nearby: str = ""


class WeatherLog:
    """Every instrument that logs weather, and every `weather` entry."""

    def __init__(self, evidence: Evidence) -> None:
        self._record = record = evidence.record
        self._stations = [
            name
            for name in (record.instruments() if record else ())
            if record and record.quantities(name).keys() & set(_QUANTITIES)
        ]
        self._entries = evidence.entries("weather")
        self._typed = {
            id(entry): Weather.parse(entry.facts, entry.label).conditions()
            for entry in self._entries
        }

    def during(self, event: Entry, span: Span | None) -> list[Sample]:
        """What was measured over the event's seconds; for the rest, the nearest entries."""
        found = [s for name in self._stations if span for s in self._measured(name, span)]
        measured = {sample.condition for sample in found if sample.whole}
        near = in_reach(self._entries, event)
        for condition in _KEYS:
            distances = [
                (apart(own, span) if span and (own := times(entry)) else None, entry)
                for entry in near
                if condition in self._typed[id(entry)]
            ]
            nearest = min((far for far, _ in distances if far is not None), default=0)
            # A gauge misses snow, so what the observer saw during the event still counts.
            counted = (0,) if condition in measured else (nearest, None)
            found += [
                Sample(condition, self._typed[id(entry)][condition], "the log")
                for far, entry in distances
                if far in counted
            ]
            # Nothing says when the weather last logged before the event gave way to the next.
            earlier = [
                entry
                for _, entry in distances
                if span and entry.start is not None and entry.start <= span.start
            ]
            last = max(earlier, key=lambda entry: entry.start or 0, default=None)
            if last and not last.span and condition not in measured:
                value, when = self._typed[id(last)][condition], "when last logged before"
                found.append(Sample(condition, value, "the log", whole=False, nearby=when))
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


def weather_check(
    condition: str,
    allowed: tuple[float, float],
    events: Sequence[tuple[str, Sequence[Sample]]],
    citation: str,
) -> Check:
    """One condition over some named events: the worst value, or that some have none."""
    low, high = allowed
    found = [(s, name) for name, samples in events for s in samples if s.condition == condition]
    nearby = [pair for pair in found if pair[0].nearby]
    found = [pair for pair in found if not pair[0].nearby]
    unseen = len(events) - len({name for sample, name in found if sample.whole})

    def excess(sample: Sample) -> float:
        value = float(rounded(sample.value))
        return max(value - high, low - value) if low else value - high

    worst, name = max(found, key=lambda pair: excess(pair[0]), default=(None, ""))
    failed = worst is not None and excess(worst) > 0
    if worst is None or (unseen and not failed):
        which = f" for {unseen} of the {len(events)} events" if found and len(events) > 1 else ""
        remedy = f"Log the weather: a `weather` entry with {_KEYS[condition]}, or an instrument."
        detail = f"There is no record of {condition}{which}."
        return Check(condition, "unchecked", detail, citation, remedy=remedy)
    doubts = [] if failed else [pair for pair in nearby if excess(pair[0]) > 0]
    status: Status = "failed" if failed else "ok"
    where = f" during {name}" if failed and len(events) > 1 else ""
    remedy = "Void the events that the weather spoiled, and measure them again."
    if doubts:
        (worst, name), status = doubts[0], "unchecked"
        where = f" {worst.nearby} {name if len(events) > 1 else 'the event'}"
        remedy = "Log the weather at the time of the events."
        if worst.source != "the log":
            remedy = "Void the events, unless you saw that it was dry."
    if condition == "precipitation":
        detail = f"{'Some' if worst.value else 'None'}{where}, by {worst.source}."
    else:
        limit = f"{low:g} to {high:g}" if low else f"at most {high:g}"
        shown = f"{float(rounded(worst.value)):g}{_UNITS[condition]}"
        detail = f"{shown}{where}, by {worst.source}; {limit} is allowed."
    return Check(condition, status, detail, citation, remedy=remedy)

"""Looking for results and level alarms, off the event loop."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Iterator, Mapping
from pathlib import Path

from railnoised.daemon.alerts import Alerts, Condition
from railnoised.daemon.clock import Clock
from railnoised.model.errors import suggestion
from railnoised.model.names import applies_to, parent_of
from railnoised.model.span import Span
from railnoised.model.times import DAY
from railnoised.operations.judging.watch import Watch
from railnoised.operations.news.alarm import Alarm
from railnoised.operations.news.arrivals import Arrivals
from railnoised.operations.news.results import Result, Results
from railnoised.operations.station_file import Station
from railnoised.plugin.isolation import Job
from railnoised.plugin.registry import Registry
from railnoised.record.reader import Record

_PAUSE = 5.0
_QUIET = 8.0  # rows that are still coming would change the result at once
_TIMEOUT = 120.0
_CALM = 60.0
_STEP = 60.0
_AFTER_STEP = 30.0  # a clock that was wrong for a moment has ended no night
_OLDEST_ALARM = 7 * DAY


class _Follower:
    """A task that looks at the record again and again. `problem` says why it last could not."""

    def __init__(self, name: str, record: Path, clock: Clock) -> None:
        self.problem: str | None = None
        self.lag = 0.0
        self.name, self._record, self._clock = name, record, clock
        self._task = asyncio.create_task(self._follow(), name=name)

    async def stop(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])

    def look(self, record: Record, now: float) -> None:
        raise NotImplementedError

    async def _follow(self) -> None:
        async def work() -> None:
            with Record(self._record) as record:
                self.look(record, self._clock.now())

        while True:
            job = Job(self.name, work, isolated=True)
            try:
                ended = await job.wait(_TIMEOUT)
            finally:
                await job.stop(grace=0.1)
            self.problem = job.ended.result() if ended else "It did not finish in two minutes."
            await asyncio.sleep(_PAUSE)


class _ResultFollower(_Follower):
    def __init__(
        self, watch: Watch, label: str, record: Path, registry: Registry, clock: Clock
    ) -> None:
        self.watch = watch
        self.found: deque[Result] = deque()
        self._results = Results(watch, label, registry)
        self._offset, self._stepped = clock.now() - time.monotonic(), -math.inf
        super().__init__(f"results of {watch.title}", record, clock)

    def look(self, record: Record, now: float) -> None:
        before, self._offset = self._offset, now - time.monotonic()
        if abs(self._offset - before) > _STEP:
            self._stepped = time.monotonic()
        if time.monotonic() - self._stepped >= _AFTER_STEP:
            for result in self._results.due(record, now, _QUIET + self.lag):
                self.found.append(result)


class _AlarmFollower(_Follower):
    def __init__(self, alarm: Alarm, record: Path, clock: Clock) -> None:
        self._alarm, self._arrivals = alarm, Arrivals(alarm.instrument)
        self._unread: list[tuple[str, Span]] = []
        self._message: str | None = None
        self._unusable: str | None = None
        # An alert of the last run stands until this one has been calm for as long.
        self._calm_from = time.monotonic() + _CALM
        super().__init__(f"alarm {alarm.label}", record, clock)

    def condition(self) -> Condition | None:
        """None while it is too soon to say."""
        alarm = self._alarm
        message, self._message = self._message, None
        if not (problem := message or self._unusable) and time.monotonic() < self._calm_from:
            return None
        relief = (
            f"{alarm.instrument} has logged no {alarm.quantity} over {alarm.over:g} for a minute."
        )
        return Condition("level", alarm.label, problem, relief, alarm.instrument)

    def look(self, record: Record, now: float) -> None:
        alarm = self._alarm
        known = {name: record.quantities(name) for name in record.instruments()}
        own = {
            q for name, each in known.items() if applies_to(alarm.instrument, name) for q in each
        }
        self._unusable = None
        if alarm.quantity in own:  # it may come after the first rows
            self._unusable = None
        elif own:
            self._unusable = (
                f"An alarm on {alarm.instrument} cannot work, because it logs no "
                f"{alarm.quantity}; {suggestion(alarm.quantity, own)}"
            )
        elif not own and any(parent_of(name) == parent_of(alarm.instrument) for name in known):
            hint = suggestion(alarm.instrument, known)
            self._unusable = f"An alarm cannot work, because {alarm.instrument} has no rows; {hint}"
        self._unread += self._arrivals.since_last_call(record)
        for name, span in self._unread:
            new = span.overlap(Span(now - _OLDEST_ALARM, now + _PAUSE))
            usable = alarm.quantity in known.get(name, {alarm.quantity})
            if new and usable and (excess := alarm.excess(record, name, new)):
                calm = _CALM + self.lag + excess.longest_row
                self._calm_from = time.monotonic() + calm
                self._message = excess.message or self._message
        self._unread = []


class News:
    """The followers of a station's results and alarms."""

    def __init__(self, registry: Registry, clock: Clock) -> None:
        self._registry, self._clock = registry, clock
        self._results: dict[str, _ResultFollower] = {}
        self._alarms: dict[str, _AlarmFollower] = {}

    async def apply(self, station: Station, watches: Mapping[str, Watch]) -> None:
        """Stop what has changed or gone, and start what is new."""
        record, clock, before = station.record, self._clock, self._followers()
        kept = {n: each for n, each in self._results.items() if watches.get(n) == each.watch}
        self._results = {
            label: kept.get(label) or _ResultFollower(watch, label, record, self._registry, clock)
            for label, watch in watches.items()
        }
        self._alarms = {
            label: self._alarms.get(label) or _AlarmFollower(alarm, record, clock)
            for label, alarm in {each.label: each for each in station.alarms}.items()
        }
        for follower in (followers := self._followers()):
            follower.lag = station.settings.commit_every or 0
        await asyncio.gather(*(each.stop() for each in before if each not in followers))

    async def stop(self) -> None:
        await asyncio.gather(*(each.stop() for each in self._followers()))

    def keys(self, alerts: Alerts) -> Iterator[str]:
        """The alerts that are about something in the station file."""
        yield from (f"level:{label}" for label in self._alarms)
        watches = {f"result:{label}" for label in self._results}
        yield from (key for key in alerts.standing if key.rpartition(":")[0] in watches)

    def problems(self) -> list[str]:
        failing = (each for each in self._followers() if each.problem)
        return [f"The {each.name} cannot be followed. {each.problem}" for each in failing]

    def tell(self, alerts: Alerts, now: float) -> None:
        for follower in self._results.values():
            while follower.found:
                alerts.conclude(follower.found.popleft(), now)
        for alarm in self._alarms.values():
            if condition := alarm.condition():
                alerts.update(condition, now)

    def _followers(self) -> list[_Follower]:
        return [*self._results.values(), *self._alarms.values()]

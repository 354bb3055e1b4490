"""Following each `[[watch]]`, off the event loop."""

import asyncio
import contextlib
import time
from pathlib import Path
from typing import Any

from railnoised.daemon.alerts import Condition
from railnoised.daemon.clock import Clock
from railnoised.model.finding import Finding
from railnoised.operations.judging.finding_json import finding_json
from railnoised.operations.judging.seal_check import RECHECK_SECONDS, is_damaged
from railnoised.operations.judging.watch import Moment, Watch, has_lasted
from railnoised.plugin.isolation import Job
from railnoised.plugin.registry import Registry
from railnoised.record.cached_reader import CachedRecord, Memory

_SHORTEST_PAUSE = 5.0
_LONGEST_PAUSE = 120.0
_PAUSE_PER_CPU_SECOND = 1500  # so that a watch takes about a fifteenth of a percent of a core
_TIMEOUT = 60.0
_LONGEST_TURN = 1.0  # a rule that hangs holds the others up for no longer
_LONGEST_CONFIRMATION = 320.0  # with `commit_every`, rows may be this long in coming
_RELIEF_SECONDS = 300.0


class Watcher:
    """The task that judges one watch again and again.

    `label` tells its alert from those of other watches of the same rule and instrument.
    Watches share `turn`, so that they do not all need their memory at the same moment.
    """

    def __init__(
        self,
        watch: Watch,
        label: str,
        record: Path,
        registry: Registry,
        clock: Clock,
        turn: asyncio.Lock,
    ) -> None:
        self.watch, self.label = watch, label
        self.problem: str | None = None
        self._record, self._registry, self._clock, self._turn = record, registry, clock, turn
        self._finding: Finding | None = None
        self._json: dict[str, Any] | None = None
        self._memory: Memory | None = None
        self._read_whole = 0.0
        self._cost = 0.0
        self._over: bool | None = None
        self._since = Moment(time.monotonic(), 0)
        self._settled = self._empty = self._vacated = False
        self._task = asyncio.create_task(self._follow(), name=label)

    async def stop(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])

    def status(self) -> dict[str, Any]:
        return self.watch.status(self._json, self.problem, empty=self._empty)

    def condition(self) -> Condition | None:
        """None while it is too soon to say."""
        finding, title = self._finding, self.watch.title
        if self._vacated:
            return Condition("watch", self.label, None, f"{title}: the quarters were vacated.")
        if not finding or not self._settled:
            return None
        trouble = None
        if self._over:
            lines = finding.outlook.lines if finding.outlook else ()
            figures = "".join(f" {label}: {text}." for label, text in lines)
            state = "is over" if finding.verdict == "fail" else "is heading over"
            trouble = f"{title} {state} its limit.{figures}"
        relief = f"{title} is no longer heading over its limit."
        return Condition("watch", self.label, trouble, relief, finding.instrument)

    async def _follow(self) -> None:
        await asyncio.sleep(2)  # for the first rows
        while True:
            async with contextlib.AsyncExitStack() as cleanup:
                async with self._turn:
                    job = Job(f"watch {self.label}", self._evaluate, isolated=True)
                    cleanup.push_async_callback(job.stop, grace=0.1)
                    await job.wait(_LONGEST_TURN)
                ended = await job.wait(_TIMEOUT - _LONGEST_TURN)
            self.problem = job.ended.result() if ended else "The rule did not finish in a minute."
            pause = _PAUSE_PER_CPU_SECOND * self._cost if ended else _LONGEST_PAUSE
            if self._over and not self._settled:
                pause = _SHORTEST_PAUSE
            await asyncio.sleep(min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE))

    async def _evaluate(self) -> None:
        began = time.thread_time()
        # Remembered rows may have been read while they were altered, and put back since.
        if is_damaged(self._finding) or time.monotonic() - self._read_whole > RECHECK_SECONDS:
            self._memory, self._read_whole = None, time.monotonic()
        with CachedRecord(self._record, self._memory) as record:
            if not self.watch.has_rows(record):
                return
            state = self.watch.state(record, self._registry, self._clock.now())
            self._json = finding_json(state.finding, record.zone) if state.finding else None
        self._memory = record.longest
        # The first evaluation also pays for imports.
        self._cost = 0 if self._over is None else time.thread_time() - began
        over, now = (
            state.severity > 0 and not state.vacated,
            Moment(time.monotonic(), state.rows_end),
        )
        if over != self._over:
            self._settled = False
            self._over, self._since = over, now
        if over:
            self._settled = has_lasted(self._since, now, _LONGEST_CONFIRMATION)
        else:
            self._settled = now.time - self._since.time >= _RELIEF_SECONDS
        self._finding, self._empty, self._vacated = state.finding, state.empty, state.vacated

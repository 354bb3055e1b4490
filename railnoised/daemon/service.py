"""The daemon: starts the station's parts, keeps them in step with its file, and stops them."""

import asyncio
import contextlib
import logging
import math
import os
import signal
import time
from collections import Counter
from collections.abc import AsyncIterator
from typing import Any

from railnoised.daemon import alert_conditions, service_events, systemd
from railnoised.daemon.alerts import Alerts, Condition
from railnoised.daemon.alignment.intake import Intake
from railnoised.daemon.clock import Clock, Step
from railnoised.daemon.control_server import serving
from railnoised.daemon.runners.instrument import Supervisor
from railnoised.daemon.runners.news import News
from railnoised.daemon.runners.output import OutputRunner
from railnoised.daemon.runners.watch import Watcher
from railnoised.daemon.storage.writer_thread import WriterThread
from railnoised.model.errors import InputError
from railnoised.model.measurements.reading import Event
from railnoised.model.text import printable
from railnoised.model.times import iso_time
from railnoised.operations import status
from railnoised.operations.station_file import Station, read_station
from railnoised.plugin.registry import Registry
from railnoised.record.writer import RecordWriter

log = logging.getLogger(__name__)

_STALL = 2.0
SLOW_CHECKS_EVERY = 10
HUNG_TURNS = 15


class Service:
    """A running station: its instruments, watches, outputs, alerts and writer."""

    def __init__(self, station: Station, registry: Registry) -> None:
        self._station, self._registry = station, registry
        self._writer_thread = WriterThread(station.record, station.name, station.zone.key)
        self._clock = Clock(self._stepped)
        self._alerts = Alerts(self._writer_thread.record, self._announce)
        self._start = service_events.started(station, self._writer_thread.record, self._clock.now())
        self._supervisors: dict[str, Supervisor] = {}
        self._watchers: dict[str, Watcher] = {}
        self._news = News(registry, self._clock)
        self._watch_turn = asyncio.Lock()
        self._rearranging = asyncio.Lock()
        self._outputs: dict[str, OutputRunner] = {}
        self._certificates = alert_conditions.Certificates()
        self._generation = self._writer_thread.generation
        self._last_step = (-math.inf, "")
        self._announced = ""
        self._refused_reload: str | None = None
        self._signals: asyncio.Queue[str] = asyncio.Queue()

    async def run(self, seconds: float | None) -> bool:
        """Log until told to stop. Says whether everything reached the record."""
        loop = asyncio.get_running_loop()
        for each in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            loop.add_signal_handler(each, self._signals.put_nowait, each.name)
        self._writer_thread.start()
        try:
            async with serving(
                self._station.record, self._writer_thread, self.status, self._paused
            ):
                self._writer_thread.add_event(self._start)
                await self._apply(self._station)
                await self._committed()
                log.info("%s", printable(self._start.message))
                systemd.notify("READY=1")
                if seconds:
                    loop.call_later(seconds, self._signals.put_nowait, "the end of --for")
                await self._until_stopped()
        finally:
            complete = await asyncio.to_thread(self._writer_thread.stop)
        return complete

    def status(self) -> dict[str, Any]:
        """Outputs call this from their own threads, so it only reads."""
        station, zone = self._station, self._station.zone
        instruments = [
            {
                "name": name,
                "driver": each.part.kind,
                "state": each.state,
                "problem": each.problem,
                "last_reading": each.last_reading and iso_time(each.last_reading, zone),
                "identity": each.identity and str(each.identity),
            }
            for name, each in self._supervisors.items()
        ]
        problems = [self._refused_reload] if self._refused_reload else []
        problems += [
            f"{each['name']} has a problem. {each['problem']}"
            for each in instruments
            if each["state"] == "logging" and each["problem"]
        ]
        problems += self._news.problems()
        return status.assembled(
            station.name,
            station.record,
            zone,
            daemon={
                "started": iso_time(self._start.time, zone),
                "pid": os.getpid(),
                "commit_every": station.settings.commit_every,
                "clock": {"synchronised": self._clock.synchronized},
            },
            growth=self._writer_thread.growth,
            instruments=instruments,
            watches=[each.status() for each in self._watchers.values()],
            alerts=self._alerts.standing,
            outputs=[
                {"name": name, "problem": each.problem} for name, each in self._outputs.items()
            ],
            problems=problems,
        )

    async def _until_stopped(self) -> None:
        monitor = asyncio.create_task(self._monitor())
        reason = "a fault"
        try:
            while (received := await self._signals.get()) == "SIGHUP":
                async with self._rearranging:
                    await self._reload()
            reason = received
        finally:
            systemd.notify("STOPPING=1")
            await self._rearranging.acquire()  # for good: no archive may start an output again
            monitor.cancel()
            await asyncio.gather(*(each.stop() for each in self._watchers.values()))
            await self._news.stop()
            self._news.tell(self._alerts, self._clock.now())
            await asyncio.gather(*map(self._stop_instrument, self._supervisors.values()))
            self._announce(Event("stop", self._clock.now(), f"Stopped by {reason}."))
            await self._committed(seal=True)
            # Outputs go last, so that they can deliver the last rows.
            await asyncio.gather(*(each.stop() for each in self._outputs.values()))

    @contextlib.asynccontextmanager
    async def _paused(self) -> AsyncIterator[None]:
        """No output runs meanwhile, so that the record's contents can be replaced."""
        async with self._rearranging:
            await asyncio.gather(*(each.stop() for each in self._outputs.values()))
            try:
                yield
                self._certificates = alert_conditions.Certificates()
                for alert in self._alerts.standing.values():
                    self._writer_thread.add_event(alert)
            finally:
                self._outputs = {}
                await self._apply(self._station)

    async def _committed(self, *, seal: bool = False) -> None:
        def write(writer: RecordWriter) -> bool:
            if seal:
                writer.seal()
            return True  # so that the outputs hear of it

        done = self._writer_thread.submit(write)
        with contextlib.suppress(InputError):  # the storage alert says why
            await asyncio.wrap_future(done)

    async def _reload(self) -> None:
        try:
            station = await asyncio.to_thread(read_station, self._station.path, self._registry)
            if station.record.resolve() != self._station.record.resolve():
                raise InputError("A change of record needs a restart.")
        except Exception as error:
            self._refused_reload = f"The station file was not reloaded: {error}"
            log.error("%s", printable(self._refused_reload))
            return
        self._refused_reload = None
        self._announce(service_events.reloaded(station, self._clock.now()))
        await self._apply(station)

    async def _apply(self, station: Station) -> None:
        """Stop what has changed or gone, and start what is new. The rest is not touched."""
        self._station = station
        writer_thread, clock, record = self._writer_thread, self._clock, station.record
        writer_thread.describe(station.name, station.zone.key)
        writer_thread.commit_every = station.settings.commit_every
        counts = Counter[str]()
        watches = {}
        for watch in station.watches:
            counts[watch.label] += 1
            number = counts[watch.label]
            watches[f"{watch.label} ({number})" if number > 1 else watch.label] = watch
        supervisors = {
            n: s for n, s in self._supervisors.items() if station.instruments.get(n) == s.part
        }
        watchers = {n: w for n, w in self._watchers.items() if watches.get(n) == w.watch}
        outputs = {n: o for n, o in self._outputs.items() if station.outputs.get(n) == o.part}
        await asyncio.gather(
            *(
                self._stop_instrument(each)
                for n, each in self._supervisors.items()
                if n not in supervisors
            ),
            *(each.stop() for name, each in self._watchers.items() if name not in watchers),
            *(each.stop() for name, each in self._outputs.items() if name not in outputs),
        )
        self._supervisors = {
            name: supervisors.get(name)
            or Supervisor(part, Intake(name, clock, self._noticed), writer_thread, clock, record)
            for name, part in station.instruments.items()
        }
        writer_thread.intakes = tuple(each.intake for each in self._supervisors.values())
        self._watchers = {
            label: watchers.get(label)
            or Watcher(watch, label, record, self._registry, clock, self._watch_turn)
            for label, watch in watches.items()
        }
        await self._committed()  # an output may ask the record for the station's name at once
        self._outputs = {
            name: outputs.get(name) or OutputRunner(part, record, writer_thread, self.status)
            for name, part in station.outputs.items()
        }
        await self._news.apply(station, watches)
        keys = {"clock", "damage", "disk", "rejected", "storage", "wal"}
        keys |= {f"watch:{label}" for label in watches}
        keys |= {
            f"{kind}:{name}"
            for kind in ("silent", "overload", "rejected")
            for name in station.instruments
        }
        keys |= {key for key in self._alerts.standing if key.startswith("certificate:")}
        keys.update(self._news.keys(self._alerts))
        self._alerts.keep_only(keys, clock.now())

    async def _stop_instrument(self, supervisor: Supervisor) -> None:
        await supervisor.stop()
        self._writer_thread.drain(supervisor.intake)

    async def _monitor(self) -> None:
        turn, writes, idle = 0, 0, 0
        while True:
            before = time.monotonic()
            await asyncio.sleep(1)
            now = self._clock.now()
            if (late := time.monotonic() - before - 1) >= _STALL:
                self._announce(service_events.stalled(late + 1, now))
                for supervisor in self._supervisors.values():
                    supervisor.forgive_stall()
            # Turns are counted, not timed, so that a suspended process is not taken for a hang.
            earlier, writes = writes, self._writer_thread.turns
            idle = idle + 1 if writes == earlier else 0
            hung = idle >= HUNG_TURNS
            try:
                self._follow_record(now)
                self._check(now, hung, slow=turn % SLOW_CHECKS_EVERY == 2)
            except Exception:
                log.exception("The alerts could not be checked.")
            turn += 1
            if not hung:
                systemd.notify("WATCHDOG=1")

    def _follow_record(self, now: float) -> None:
        """A record that has taken another's place must name the watches and the alerts too."""
        if self._generation != (generation := self._writer_thread.generation):
            self._generation = generation
            self._writer_thread.add_event(service_events.started(self._station, None, now))
            for alert in self._alerts.standing.values():
                self._writer_thread.add_event(alert)

    def _check(self, now: float, hung: bool, *, slow: bool) -> None:
        found = [
            alert_conditions.of_clock(*self._last_step),
            alert_conditions.of_storage(self._writer_thread.problem, hung),
        ]
        for supervisor in self._supervisors.values():
            found += alert_conditions.of_instrument(supervisor)
        # Until an instrument logs, an alert from the last run can be neither confirmed nor cleared.
        for name in (None, *self._supervisors):
            problem = self._writer_thread.rejections.problem(name)
            if problem or not name or self._supervisors[name].last_reading:
                recovery = f"Nothing from {name or 'the station'} is being rejected now."
                found.append(Condition("rejected", name, problem, recovery, name))
        found += filter(None, (watcher.condition() for watcher in self._watchers.values()))
        if slow:
            self._clock.check_synchronization()
            record, least = self._station.record, self._station.settings.low_disk_days
            disk = status.disk(record, self._writer_thread.growth)
            raised = "disk" in self._alerts.standing
            found.append(
                alert_conditions.of_disk(disk["free_bytes"], disk["days_left"], least, raised)
            )
            found += [alert_conditions.of_log(record), alert_conditions.of_damage(record)]
        found += self._certificates.conditions(self._station.record, self._alerts.standing, now)
        for condition in found:
            self._alerts.update(condition, now)
        self._news.tell(self._alerts, now)

    def _stepped(self, step: Step) -> None:
        event = service_events.stepped(step)
        self._announce(event)
        if not step.asleep:
            self._last_step = (time.monotonic(), event.message)

    def _announce(self, event: Event) -> None:
        # A result comes just after its alert, which has the same words.
        repeated = event.kind == "result" and event.message == self._announced
        self._announced = event.message
        self._writer_thread.add_event(event, announce=not repeated)

    def _noticed(self, event: Event) -> None:
        self._writer_thread.add_event(event, announce=event.kind == "tone")

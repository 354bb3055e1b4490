"""Raising and clearing the collector's alerts, apart from the loop that stores the messages."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import Any

from railnoised import Event, Output, iso_time, plural
from railnoised_plugins.collector.alerting.conditions import Condition, Conditions, Hearing
from railnoised_plugins.collector.alerting.outputs import OutputThread
from railnoised_plugins.collector.health import Health, read_fleet
from railnoised_plugins.collector.settings import CollectorOptions
from railnoised_plugins.collector.stores.factory import open_store
from railnoised_plugins.collector.stores.journal import Journal
from railnoised_plugins.collector.stores.store import StoreUnavailable

_LONGEST_TURN = 5.0
_STOP_GRACE = 3.0
_HUNG_AFTER = 75.0


class Monitor(threading.Thread):
    """The thread that watches the fleet. Of several collectors, only the journal's holder does."""

    def __init__(
        self,
        options: CollectorOptions,
        outputs: Mapping[str, Output],
        hearing: Callable[[], Hearing],
        say: Callable[[str], None],
    ) -> None:
        super().__init__(name="alerts", daemon=True)
        self._options, self._outputs, self._hearing, self._say = options, outputs, hearing, say
        self._store = open_store(options)
        self._conditions = Conditions(options.grace)
        self._pause = min(options.grace / 6, _LONGEST_TURN)
        self._stopping = threading.Event()
        self._standing: dict[str, Event] = {}
        self._unwritten: list[Event] = []
        self._fleet: list[Health] = []
        self._unread_since: float | None = None
        self._status: dict[str, Any] = {}
        self._described = time.monotonic()
        self._hung: Event | None = None

    def close(self) -> None:
        self._stopping.set()
        if self.is_alive():
            self.join(2 * _STOP_GRACE)

    def status(self) -> dict[str, Any]:
        """For outputs, in their own threads. They alone can tell of a store that has hung."""
        status = self._status
        if time.monotonic() - self._described < _HUNG_AFTER:
            return status
        data = {"key": "storage", "type": "storage", "station": None}
        message = f"{self._store.name} does not answer, so no station is being watched."
        hung = self._hung = self._hung or Event("alert", time.time(), message, data=data)
        return status | {"healthy": False, "alerts": [*status["alerts"], _listed(hung)]}

    def run(self) -> None:
        said = None
        while not self._stopping.is_set():
            try:
                if journal := self._store.journal():
                    with closing(journal):
                        self._lead(journal)
            except Exception as error:
                if said != (said := f"The collector cannot raise alerts for now. {error}"):
                    self._say(said)
                # After an outage, the last holder comes first: it has news of the outage to store.
                self._stopping.wait(self._options.grace)
            self._stopping.wait(self._pause)
        self._store.close()

    def _lead(self, journal: Journal) -> None:
        self._standing, self._unwritten = journal.standing(), []
        self._describe()
        threads = [
            OutputThread(name, output, journal, self.status, self._say)
            for name, output in self._outputs.items()
        ]
        for thread in threads:
            thread.start()
        try:
            while not self._stopping.wait(self._pause) and self._turn(journal):
                pass
        finally:
            for thread in threads:
                thread.stopping.set()
            for thread in threads:
                thread.join(_STOP_GRACE)

    def _turn(self, journal: Journal) -> bool:
        """Look once. Returns whether the journal is still this collector's."""
        hearing, clock = self._hearing(), time.monotonic()
        try:
            if not journal.renew():
                return False
            self._fleet = read_fleet(self._store, self._options, time.time())
        except (StoreUnavailable, OSError) as error:
            self._unread_since = self._unread_since or clock
            hearing, self._fleet = Hearing(self._unread_since, str(error)), []
        else:
            self._unread_since = None
            self._update(self._conditions.of_stations(self._fleet, hearing, clock))
            names = {each.station.name for each in self._fleet}
            self._update(
                Condition(alert.data["type"], name, None, "It is no longer in the fleet.")
                for alert in list(self._standing.values())
                if (name := alert.data.get("station")) and name not in names
            )
        self._update(self._conditions.of_collector(hearing, clock))
        self._write(journal)
        self._describe()
        return True

    def _update(self, conditions: Iterable[Condition]) -> None:
        for each in conditions:
            if bool(each.problem) == (each.key in self._standing):
                continue
            data = {"key": each.key, "type": each.type, "station": each.station}
            kind = "alert" if each.problem else "alert-cleared"
            event = Event(kind, time.time(), each.problem or each.recovery, data=data)
            if each.problem:
                self._standing[each.key] = event
            else:
                del self._standing[each.key]
            self._unwritten.append(event)
            self._say(f"{each.station or 'The collector'}: {event.message}")

    def _write(self, journal: Journal) -> None:
        """Outputs learn of a storage alert from the status, since the journal cannot take it."""
        problem, hung, self._hung = None, self._hung, None
        self._described = time.monotonic()
        if hung and "storage" not in self._standing:
            self._standing["storage"] = hung
            self._unwritten.append(hung)
        try:
            if self._unwritten:
                journal.add(self._unwritten)
            self._unwritten = []
        except sqlite3.Error as error:
            problem = f"Its disk cannot be written ({error}), so stations may not be stored."
        self._update([Condition("storage", None, problem, "Its store can be used again.")])

    def _describe(self) -> None:
        """Replaced, never changed in place: outputs read it from their own threads."""
        problems = [
            f"{each.station.name}: {each.concerns[0]}" for each in self._fleet if each.concerns
        ]
        healthy = sum(not each.problems for each in self._fleet)
        self._described = time.monotonic()
        self._status = {
            "station": "the collector",
            "running": True,
            "time": iso_time(time.time()),
            "healthy": not (problems or self._standing),
            "summary": [f"Healthy: {healthy} of {plural(len(self._fleet), 'station')}."],
            "problems": problems,
            "alerts": [_listed(alert) for alert in self._standing.values()],
            **{key: [] for key in ("instruments", "watches", "outputs")},
        }


def _listed(alert: Event) -> dict[str, Any]:
    return {**alert.data, "message": alert.message, "since": iso_time(alert.time)}

"""Alerts: each is raised once, stored as an event, and cleared once."""

from collections.abc import Callable, Container
from dataclasses import dataclass, replace

from railnoised.model.measurements.reading import Event
from railnoised.operations.news.results import Result
from railnoised.operations.status import standing_alerts
from railnoised.record.reader import Record


@dataclass(frozen=True)
class Condition:
    """The present state of something that can raise an alert.

    `problem` is the alert's message, or None if all is well. `recovery` is the message when the
    alert clears.
    """

    type: str
    subject: str | None
    problem: str | None
    recovery: str
    instrument: str | None = None

    @property
    def key(self) -> str:
        return f"{self.type}:{self.subject}" if self.subject else self.type


class Alerts:
    """The station's active alerts, including the last run's, so that each is cleared in turn."""

    def __init__(self, record: Record | None, emit: Callable[[Event], None]) -> None:
        self.standing = standing_alerts(record) if record else {}
        self._emit = emit

    def update(self, condition: Condition, now: float) -> None:
        key = condition.key
        if condition.problem and key not in self.standing:
            data = {"key": key, "type": condition.type}
            alert = Event(
                "alert", now, condition.problem, instrument=condition.instrument, data=data
            )
            self.standing = {**self.standing, key: alert}
            self._emit(alert)
        elif not condition.problem and key in self.standing:
            self._clear(key, condition.recovery, now)

    def conclude(self, result: Result, now: float) -> None:
        """Store a result. Unless it is a pass, it is an alert until a later period has one."""
        event, before = result.event, result.before.data if result.before else {}
        key, verdict = event.data["key"], event.data["verdict"]
        if event.data.get("empty"):  # it withdraws a result, which is no cause for an alert
            if key in self.standing:
                self._clear(key, event.message, now)
            self._emit(event)
            return
        alert = replace(event, kind="alert", time=now, data={"key": key, "type": "result"})
        # The alert is stored first, so that a crash between the two cannot leave it untold.
        if verdict != "pass":
            same = (before.get("verdict"), before.get("value")) == (verdict, event.data["value"])
            told = key in self.standing and self.standing[key].message == alert.message
            if not (same or told):
                self.standing = {**self.standing, key: alert}
                self._emit(alert)
        elif key in self.standing or before.get("verdict", "pass") != "pass":
            self.standing = {**self.standing, key: alert}
            self._clear(key, event.message, now)
        self._emit(event)
        watch = key.rpartition(":")[0]
        for old in [k for k in self.standing if k.rpartition(":")[0] == watch]:
            if old != result.latest:
                message = f"{event.data.get('title', event.data['watch'])} has a later result."
                self._clear(old, message, now, superseded=True)

    def keep_only(self, keys: Container[str], now: float) -> None:
        """Clear the alerts about what has left the station file."""
        for key in [each for each in self.standing if each not in keys]:
            self._clear(key, f"{key.partition(':')[2]} is no longer in the station file.", now)

    def _clear(self, key: str, message: str, now: float, **more: bool) -> None:
        alert = self.standing[key]
        # Replaced, never changed in place: outputs read it from their own threads.
        self.standing = {other: each for other, each in self.standing.items() if other != key}
        data = {**alert.data, **more}
        self._emit(Event("alert-cleared", now, message, instrument=alert.instrument, data=data))

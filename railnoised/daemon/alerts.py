"""Alerts: each is raised once, stored as an event, and cleared once."""

from collections.abc import Callable, Container
from dataclasses import dataclass

from railnoised.model.reading import Event
from railnoised.operations.status import standing_alerts
from railnoised.record.reader import Record


@dataclass(frozen=True)
class Condition:
    """`trouble` is the alert's message while it holds; `relief` is the message when it ends."""

    type: str
    subject: str | None
    trouble: str | None
    relief: str
    instrument: str | None = None

    @property
    def key(self) -> str:
        return f"{self.type}:{self.subject}" if self.subject else self.type


class Alerts:
    """Those left standing by the last run are taken over, so that each still gets its recovery."""

    def __init__(self, record: Record | None, emit: Callable[[Event], None]) -> None:
        self.standing = standing_alerts(record) if record else {}
        self._emit = emit

    def update(self, condition: Condition, now: float) -> None:
        key = condition.key
        if condition.trouble and key not in self.standing:
            data = {"key": key, "type": condition.type}
            alert = Event(
                "alert", now, condition.trouble, instrument=condition.instrument, data=data
            )
            self.standing = {**self.standing, key: alert}
            self._emit(alert)
        elif not condition.trouble and key in self.standing:
            self._clear(key, condition.relief, now)

    def keep_only(self, keys: Container[str], now: float) -> None:
        """Clear the alerts about what has left the station file."""
        for key in [each for each in self.standing if each not in keys]:
            self._clear(key, f"{key.partition(':')[2]} is no longer in the station file.", now)

    def _clear(self, key: str, message: str, now: float) -> None:
        alert = self.standing[key]
        # Replaced, never changed in place: outputs read it from their own threads.
        self.standing = {other: each for other, each in self.standing.items() if other != key}
        self._emit(
            Event("alert-cleared", now, message, instrument=alert.instrument, data=alert.data)
        )

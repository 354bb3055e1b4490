"""The collectors' own alerts, and how far each output has come with them."""

import threading
import time
from pathlib import Path
from typing import Any

from railnoised import Event, InputError, RecordWriter


class Journal:
    """A small record, which outputs follow as they would a station's. Any thread may use it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._writer = RecordWriter(path)
        self._lock = threading.RLock()
        self._begin()

    def standing(self) -> dict[str, Event]:
        """The alerts that have not been cleared, by key."""
        with self._lock:
            events = self._writer.record.events(kinds=["alert", "alert-cleared"])
        latest = {event.data["key"]: event for event in events}
        return {key: event for key, event in latest.items() if event.kind == "alert"}

    def add(self, events: list[Event]) -> None:
        with self._lock, self._writer.transaction():
            for event in events:
                self._writer.add_event(event)

    def save(self, key: str, cursor: Any) -> None:
        with self._lock:
            self._writer.save_state(key, cursor)

    def renew(self) -> bool:
        """Whether it is still this collector's turn to raise the alerts."""
        return True

    def close(self) -> None:
        with self._lock:
            self._writer.close(finish=False)

    def _begin(self) -> None:
        import tzlocal

        try:
            self._writer.describe("the collector", tzlocal.get_localzone_name() or "UTC")
        except (InputError, LookupError, ValueError):  # the machine's zone has no usable name
            self._writer.describe("the collector", "UTC")
        # An output tells one record from another by its first event.
        if not self._writer.record.events(limit=1):
            self._writer.add_event(Event("start", time.time(), "Began to collect."))

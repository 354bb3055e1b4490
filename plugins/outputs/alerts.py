"""Following a station's alerts, for the outputs that forward them."""

from typing import Any

from railnoised import Event, Feed, Record, iso_time

_KINDS = ("alert", "alert-cleared")


class AlertQueue:
    """The alerts still to be forwarded. A new queue starts with those that stand, not with all."""

    def __init__(self, feed: Feed, cursor: Any) -> None:
        self._record = feed.record
        cursor = cursor if belongs(cursor, feed.record) else _first_cursor(feed)
        self._record_began: float | None = cursor["began"]
        self._after: int = cursor["after"]
        self._standing: list[int] = list(cursor["standing"])

    @property
    def cursor(self) -> dict[str, Any]:
        return {"began": self._record_began, "after": self._after, "standing": list(self._standing)}

    def first(self) -> Event | None:
        with self._record.snapshot():
            after = self._standing[0] - 1 if self._standing else self._after
            if found := self._record.events(kinds=_KINDS, after=after, limit=1):
                return found[0]
            # Other kinds of event need not be searched again.
            self._after = newest_event(self._record)
        return None

    def remove(self, event: Event) -> None:
        if self._standing:
            del self._standing[0]
        else:
            self._after = event.id or 0


def describe(event: Event, record: Record) -> dict[str, Any]:
    """An alert as both outputs send it."""
    return {
        "v": 1,
        "station": event.data.get("station") or record.name,
        "id": event.id,
        "kind": event.kind,
        "time": iso_time(event.time, record.zone),
        "key": event.data.get("key"),
        "type": event.data.get("type"),
        "instrument": event.instrument,
        "message": event.message,
    }


def unwritten(feed: Feed) -> list[dict[str, Any]]:
    """The alert, if it stands, that the record cannot be written. No event can tell of that."""
    return [
        describe(Event("alert", 0, alert["message"], data=alert), feed.record)
        | {"time": alert["since"]}
        for alert in feed.status()["alerts"]
        if alert["type"] == "storage"
    ]


def belongs(cursor: Any, record: Record) -> bool:
    """Whether a queue's cursor is this record's, not that of a damaged one which it replaced."""
    return bool(cursor) and cursor["began"] in (None, _began(record))


def _began(record: Record) -> float | None:
    return next((event.time for event in record.events(limit=1)), None)


def newest_event(record: Record) -> int:
    return next((event.id or 0 for event in record.events(newest_first=True, limit=1)), 0)


def _first_cursor(feed: Feed) -> dict[str, Any]:
    with feed.record.snapshot():
        after = newest_event(feed.record)
        latest = {e.data.get("key"): e for e in feed.record.events(kinds=_KINDS)}
    standing = [latest.get(alert["key"]) for alert in feed.status()["alerts"]]
    ids = [event.id or 0 for event in standing if event and event.kind == "alert"]
    return {"began": _began(feed.record), "after": after, "standing": sorted(ids)}

"""Adding a mark or an event to a record, whether or not a daemon holds it."""

import getpass
import json
import os
import re
from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from railnoised.model.errors import InputError
from railnoised.model.reading import Event
from railnoised.model.sheet import Entry
from railnoised.operations import control_client
from railnoised.record.json_values import plain, storable
from railnoised.record.lock import RecordBusy
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter

Item = TypeVar("Item", Entry, Event)

_TIMES = (-6e10, 2.5e11)  # within the years 1 to 9999


def default_author() -> str:
    """RAILNOISED_AUTHOR, else the person who logged in."""
    try:
        named = os.environ.get("RAILNOISED_AUTHOR") or os.environ.get("SUDO_USER")
        return named or getpass.getuser()
    except (KeyError, OSError):
        return ""


def store(record: Path, item: Item) -> Item:
    """Commit a mark or an event to an existing record, and return it with its id."""
    unsigned = isinstance(item, Entry) and not item.author
    changes: dict[str, Any] = {"author": default_author()} if unsigned else {}
    item = replace(item, **changes)
    return replace(item, id=_stored(record, item))


def as_json(item: Entry | Event) -> dict[str, Any]:
    return {each.name: plain(getattr(item, each.name)) for each in fields(item)}


def mark_from(given: Any) -> Entry:
    """Nothing stored can be taken out again, so every field must be of its type."""
    mark: Entry = _validated(Entry, given)
    _check_times(mark.start, mark.end)
    return mark


def event_from(given: Any) -> Event:
    event: Event = _validated(Event, given)
    _check_times(event.time, event.end)
    return event


def _validated(kind: type, given: Any) -> Any:
    # Pydantic's parser refuses the lone surrogates that undecodable bytes leave in a string.
    text = json.dumps(given, ensure_ascii=False)
    try:
        return _adapter(kind).validate_json(_escaped(text), strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "it"
        what = "mark" if kind is Entry else "event"
        raise InputError(f"The {what} cannot be stored ({where}: {first['msg']}).") from None


def _escaped(text: str) -> str:
    return re.sub("[\ud800-\udfff]", lambda found: "\\" + storable(found[0]), text)


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _check_times(*times: float | None) -> None:
    for each in times:
        if each is not None and not _TIMES[0] < each < _TIMES[1]:
            raise InputError(f"{each} is not a time in Unix seconds.")


def _stored(record: Path, item: Entry | Event) -> int | None:
    request = {"op": "mark" if isinstance(item, Entry) else "event", "item": as_json(item)}
    if (number := control_client.ask(record, request)) is not None:
        return int(number)
    Record(record).close()  # a misspelled path must not become a new record
    try:
        with RecordWriter(record) as writer:
            return writer.add_mark(item).id if isinstance(item, Entry) else writer.add_event(item)
    except RecordBusy:
        # A daemon that was just starting has its socket by now.
        if (number := control_client.ask(record, request)) is None:
            raise
        return int(number)

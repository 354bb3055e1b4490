"""Adding a mark or an event to a record, whether or not a daemon holds it."""

import getpass
import json
import os
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from railnoised.model.errors import InputError
from railnoised.model.measurements.reading import Event
from railnoised.model.sheet import Entry
from railnoised.operations import control_client
from railnoised.operations.field_log import accounts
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


def store_all(record: Path, marks: Sequence[Entry]) -> list[int]:
    """Commit all the marks that the record lacks, or none, and return their ids."""
    author = default_author()
    signed = [replace(mark, author=mark.author or author) for mark in marks]
    request = {"op": "marks", "items": [_brief(mark) for mark in signed]}
    account = accounts.own_account()
    return list(_sent(record, request, lambda writer: add_new_marks(writer, signed, account)))


def add_marks(writer: RecordWriter, marks: Sequence[Entry], account: str | None) -> list[int]:
    """Store marks with the system account that made them (49 CFR 227.121(a)(2)(i))."""
    made = time.time()
    with writer.transaction():
        stored = [writer.add_mark(replace(mark, made=mark.made or made)) for mark in marks]
        if stored and account:
            writer.add_event(accounts.account_event(stored, account))
    return [mark.id or 0 for mark in stored]


def add_new_marks(writer: RecordWriter, marks: Sequence[Entry], account: str | None) -> list[int]:
    """A mark that has been amended since does not come back."""
    known = set(map(content, writer.record.marks(amended=True)))
    return add_marks(writer, [mark for mark in marks if content(mark) not in known], account)


def content(mark: Entry) -> str:
    """What a mark says, whoever made it and when. The number 1 says the same as 1.0."""
    said = [mark.kind, mark.instrument, mark.start, mark.end, mark.level, mark.note, mark.void]
    text = json.dumps([said, plain(mark.facts)])
    return json.dumps(json.loads(text, parse_int=float), sort_keys=True)


def _brief(mark: Entry) -> dict[str, Any]:
    """Without its empty fields, since a request's length is limited."""
    return {k: v for k, v in as_json(mark).items() if v not in (None, "") and k != "origin"}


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

    def write(writer: RecordWriter) -> int:
        if isinstance(item, Entry):
            return add_marks(writer, [item], accounts.own_account())[0]
        return writer.add_event(item)

    return int(_sent(record, request, write))


def _sent(record: Path, request: dict[str, Any], write: Callable[[RecordWriter], Any]) -> Any:
    """The daemon's answer to the request, or without a daemon the result of writing."""
    if (answer := control_client.ask(record, request)) is not None:
        return answer
    Record(record).close()  # a misspelled path must not become a new record
    try:
        with RecordWriter(record) as writer:
            return write(writer)
    except RecordBusy:
        # A daemon that was just starting has its socket by now.
        if (answer := control_client.ask(record, request)) is None:
            raise
        return answer

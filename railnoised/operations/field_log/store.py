"""Adding a mark or an event to a record, whether or not a daemon holds it."""

import getpass
import json
import os
import re
import tempfile
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import fields, replace
from functools import cache, partial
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

LARGEST_BATCH = 2**25
"""The bytes of marks that a running daemon takes at once."""

_BETWEEN_BREAKS = 1000  # marks, after which a daemon collects its live rows
_PATIENCE = 120  # seconds; a small computer takes a while over half a year's marks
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
    signed = [mark if mark.author else replace(mark, author=author) for mark in marks]
    account = accounts.own_account()
    write = partial(add_new_marks, marks=signed, account=account)
    return list(_sent(record, partial(_ask_for_marks, record, signed), write))


def add_marks(
    writer: RecordWriter,
    marks: Sequence[Entry],
    account: str | None,
    keep_up: Callable[[], None] = lambda: None,
) -> list[int]:
    """Store marks with the system account that made them (49 CFR 227.121(a)(2)(i))."""
    made, stored = time.time(), []
    with writer.transaction():
        for count, mark in enumerate(marks, 1):
            stored.append(writer.add_mark(replace(mark, made=mark.made or made)))
            if count % _BETWEEN_BREAKS == 0:
                keep_up()
        if stored and account:
            writer.add_event(accounts.account_event(stored, account))
    return [mark.id or 0 for mark in stored]


def add_new_marks(
    writer: RecordWriter,
    marks: Sequence[Entry],
    account: str | None,
    keep_up: Callable[[], None] = lambda: None,
) -> list[int]:
    """A mark that has been amended since does not come back, except by another amendment."""
    starts = {mark.start for mark in marks}
    known = {content(old) for old in writer.record.marks(amended=True) if old.start in starts}
    fresh = [mark for mark in marks if mark.amends or content(mark) not in known]
    return add_marks(writer, fresh, account, keep_up)


def content(mark: Entry) -> Hashable:
    """What a mark says, whoever made it and when. The number 1 says the same as 1.0."""
    said = mark.kind, mark.instrument, mark.start, mark.end, mark.level, mark.note, mark.void
    return said, _frozen(mark.facts)


def _frozen(value: Any) -> Hashable:
    if isinstance(value, str):
        return value
    if type(value) is bool:
        return True, value
    if isinstance(value, Mapping):
        return frozenset((str(key), _frozen(each)) for key, each in value.items())
    if isinstance(value := plain(value), list):
        return tuple(map(_frozen, value))
    return isinstance(value, bool), value


def _ask_for_marks(record: Path, marks: Sequence[Entry]) -> Any:
    """Marks that are too many for one request follow it, a line for each."""
    if not control_client.socket_path(record).exists():
        return None
    items = [_brief(mark) for mark in marks]
    lines = "\n".join(json.dumps(item, separators=(",", ":")) for item in items)
    if len(lines) < control_client.LONGEST_REQUEST - 100:
        return control_client.ask(record, {"op": "marks", "items": items}, _PATIENCE)
    if len(lines) > LARGEST_BATCH:
        raise InputError("These are too many marks for the running daemon; store them in parts.")
    with tempfile.TemporaryDirectory(prefix="railnoised-") as folder:
        (path := Path(folder, "marks")).write_bytes(lines.encode())
        request = {"op": "many-marks", "size": len(lines)}
        return control_client.ask(record, request, _PATIENCE, files=[path])


def marks_from(lines: bytes) -> list[Entry]:
    """The marks that follow a request. They are made when they are stored."""
    return [mark_from({**json.loads(line), "made": None}) for line in lines.splitlines()]


def _brief(mark: Entry) -> dict[str, Any]:
    """Without its empty fields, since a request's length is limited."""
    given = ((key, value) for key, value in vars(mark).items() if key != "origin")
    return {key: plain(value) for key, value in given if value not in (None, "")}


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

    return int(_sent(record, partial(control_client.ask, record, request), write))


def _sent(record: Path, ask: Callable[[], Any], write: Callable[[RecordWriter], Any]) -> Any:
    """The daemon's answer, or without a daemon the result of writing."""
    if (answer := ask()) is not None:
        return answer
    Record(record).close()  # a misspelled path must not become a new record
    try:
        with RecordWriter(record) as writer:
            return write(writer)
    except RecordBusy:
        # A daemon that was just starting has its socket by now.
        if (answer := ask()) is None:
            raise
        return answer

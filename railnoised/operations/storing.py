"""Adding a mark or an event to a record, whether or not a daemon holds it."""

import getpass
import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import TypeVar

from railnoised.model.reading import Event
from railnoised.model.sheet import Entry
from railnoised.operations import control
from railnoised.record.lock import RecordBusy
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter

Item = TypeVar("Item", Entry, Event)


def default_author() -> str:
    """RAILNOISED_AUTHOR, else the person who logged in."""
    try:
        named = os.environ.get("RAILNOISED_AUTHOR") or os.environ.get("SUDO_USER")
        return named or getpass.getuser()
    except (KeyError, OSError):
        return ""


def store(record: Path, item: Item) -> Item:
    """Commit a mark or an event to an existing record, and return it with its id."""
    if isinstance(item, Entry) and not item.author:
        item = replace(item, author=default_author())
    request = {"op": "mark" if isinstance(item, Entry) else "event", "item": asdict(item)}
    if (number := control.ask(record, request)) is not None:
        return replace(item, id=number)
    Record(record).close()  # a misspelt path must not become a new record
    try:
        with RecordWriter(record) as writer:
            if isinstance(item, Entry):
                return writer.add_mark(item)
            return replace(item, id=writer.add_event(item))
    except RecordBusy:
        # A daemon that was just starting has its socket by now.
        if (number := control.ask(record, request)) is None:
            raise
        return replace(item, id=number)

"""Dashboards take turns to store marks, so that each decides knowing what the others stored."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from railnoised.model.errors import InputError

_PATIENCE = 15  # seconds; the other dashboard may be frozen
_POLL = 0.02


@contextmanager
def one_at_a_time(record: Path) -> Iterator[None]:
    """The lock is on the folder, since closing the record's own file would drop SQLite's locks."""
    with ExitStack() as held:
        with suppress(OSError):  # a folder that cannot be locked is no reason to lose a mark
            folder = os.open(record.resolve().parent, os.O_RDONLY)
            held.callback(os.close, folder)
            _lock(folder)
        yield


def _lock(folder: int) -> None:
    for _ in range(round(_PATIENCE / _POLL)):
        with suppress(BlockingIOError):
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        time.sleep(_POLL)
    raise InputError("Another dashboard is still storing its marks; try again when it has done.")

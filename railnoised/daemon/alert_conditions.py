"""What each alert is raised for."""

import contextlib
import math
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from railnoised.daemon.alerts import Condition
from railnoised.daemon.runners.instrument import Supervisor
from railnoised.daemon.storage.record_file import set_aside_beside
from railnoised.model.errors import InputError
from railnoised.model.sheet import Entry
from railnoised.model.times import HOUR
from railnoised.operations.field_log.equipment import in_use
from railnoised.record.reader import Record

CALM_SECONDS = 60
"""An overload or a step of the clock is over when it has not come again for this long."""

CERTIFICATE_SECONDS = 10
"""How often the marks are read for a new certificate."""

_SILENT_SECONDS = 10
_WAL_BYTES = 20 * 2**20  # five times the size at which it is normally folded into the file
_LEAST_FREE_BYTES = 20 * 2**20


def of_instrument(supervisor: Supervisor) -> Iterator[Condition]:
    name = supervisor.part.name
    patience = min(_SILENT_SECONDS, supervisor.part.plugin.deadline)
    if supervisor.state == "logging":
        yield Condition("silent", name, None, f"{name} is no longer silent.", name)
    elif supervisor.state == "silent" and supervisor.silent_for >= patience:
        yield Condition("silent", name, f"{name} is silent. {supervisor.problem}", "", name)
    overloaded = time.monotonic() - supervisor.intake.overloaded_at < CALM_SECONDS
    problem = f"{name} is overloaded, so its levels are too low; choose a higher range."
    recovery = f"{name} has not been overloaded for a minute."
    yield Condition("overload", name, problem if overloaded else None, recovery, name)


def of_clock(stepped_at: float, message: str) -> Condition:
    recent = time.monotonic() - stepped_at < CALM_SECONDS
    return Condition("clock", None, message if recent else None, "The clock is steady again.")


def of_storage(problem: str | None, hung: bool) -> Condition:
    if hung:
        problem = "A write to the record is not finishing; check the disk."
    return Condition("storage", None, problem, "The record is being written again.")


def of_damage(record: Path) -> Condition:
    names = ", ".join(each.name for each in set_aside_beside(record))
    problem = (
        f"A damaged record was set aside as {names}; check the disk, save what can be read with "
        "`railnoised extract`, and move the file away."
    )
    recovery = "The damaged record has been moved away."
    return Condition("damage", None, problem if names else None, recovery)


def of_disk(free_bytes: int, days_left: float | None, least_days: float, raised: bool) -> Condition:
    margin = 1.1 if raised else 1  # so that it does not come and go at the threshold
    short = days_left is not None and days_left < least_days * margin
    problem = None
    if short or free_bytes < _LEAST_FREE_BYTES * margin:
        lasts = "" if days_left is None else f", enough for {days_left:.1f} days"
        problem = (
            f"The disk is down to {free_bytes / 1e6:,.0f} MB{lasts}; free some space, or move old "
            "data to another disk with `railnoised archive`."
        )
    return Condition("disk", None, problem, "The disk has room again.")


def of_log(record: Path) -> Condition:
    try:
        size = Path(f"{record.resolve()}-wal").stat().st_size
    except OSError:
        size = 0
    problem = (
        f"The write-ahead log has grown to {size / 1e6:.0f} MB, because a reader is holding a "
        "transaction open; close that program."
    )
    recovery = "The write-ahead log is back to its normal size."
    return Condition("wal", None, problem if size > _WAL_BYTES else None, recovery)


class Certificates:
    """A follower of the equipment marks. A thread reads them, so a slow disk delays no alert."""

    def __init__(self) -> None:
        self._warnings: dict[str, tuple[str, str | None]] | None = None
        self._reader: threading.Thread | None = None
        self._asked = self._read_whole = -math.inf
        self._marks: dict[int | None, Entry] = {}
        self._last_mark = 0

    def conditions(self, record: Path, standing: Iterable[str], now: float) -> list[Condition]:
        """The certificates that lapse within a month, and those whose alert is to be cleared."""
        idle = not (self._reader and self._reader.is_alive())
        if idle and time.monotonic() - self._asked >= CERTIFICATE_SECONDS:
            self._asked = time.monotonic()
            self._reader = threading.Thread(target=self._read, args=(record, now), daemon=True)
            self._reader.start()
        if (warnings := self._warnings) is None:
            return []
        raised = [key.partition(":")[2] for key in standing if key.startswith("certificate:")]
        return [
            Condition(
                "certificate",
                subject,
                warnings[subject][0] if subject in warnings else None,
                f"The certificate of the {subject} is no longer due for renewal.",
                warnings[subject][1] if subject in warnings else None,
            )
            for subject in dict.fromkeys([*warnings, *raised])
        ]

    def _read(self, path: Path, now: float) -> None:
        # The storage alert covers a record that cannot be read.
        with contextlib.suppress(InputError, OSError, sqlite3.Error), Record(path) as record:
            if time.monotonic() - self._read_whole > HOUR:  # another may have taken its place
                self._read_whole, self._marks, self._last_mark = time.monotonic(), {}, 0
            for mark in record.marks(amended=True, after=self._last_mark):
                self._last_mark = mark.id or 0
                self._marks.pop(mark.amends, None)
                if mark.kind == "equipment":
                    self._marks[mark.id] = mark
            self._warnings = {
                each.subject: (each.warning, each.equipment.entry.instrument)
                for each in in_use(record, self._marks.values(), now)
                if each.warning
            }

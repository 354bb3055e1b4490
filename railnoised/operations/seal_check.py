"""Whether the data under a verdict is still as it was sealed."""

import time
from pathlib import Path

from railnoised.model.finding import Check
from railnoised.model.formatting import listing
from railnoised.model.span import Span
from railnoised.record.lock import is_locked
from railnoised.record.reader import Record
from railnoised.record.reads import Reads
from railnoised.record.verifying import verify_reads
from railnoised.record.verifying.outcome import Part

_NAME = "seals"
_MOST_NAMED = 5
_RECHECK_SECONDS = 900


def seal_check(record: Record, reads: Reads, asked: Span) -> Check:
    """What was read, against its seals. `asked` is the time from `--from` to `--to`."""
    running = is_locked(record.path)
    outcome = verify_reads(record, reads, asked)
    if outcome.damage:
        remedy = (
            "Keep the record as it is, run `railnoised verify` on it, and judge a backup instead. "
            "If only some rows are damaged, --from and --to can leave them out."
        )
        return Check(
            _NAME, "failed", f"The record is damaged: {_named(outcome.damage)}.", remedy=remedy
        )
    if not outcome.unsealed:
        return Check(_NAME, "ok", "The rows and marks used match their seals.")
    if running:
        detail = (
            "The rows and marks used match their seals, except the newest, which are not yet "
            "sealed because the record is still being written."
        )
        return Check(_NAME, "ok", detail)
    marks = record.marks(amended=True, after=record._last_sealed_mark())
    named = [f"mark {mark.id} ({mark.kind}, by {mark.author})" for mark in marks]
    named += [part.message for part in outcome.unsealed if part.table != "marks" or not marks]
    detail = (
        "Nothing is logging to the record, yet these are not sealed, so a crash left them or "
        f"another program added them: {listing(named, _MOST_NAMED, '; ')}."
    )
    remedy = (
        "Compare what is not sealed with your field notes. If it is genuine, say so with "
        "`railnoised mark RECORD note --note TEXT`, which seals it."
    )
    return Check(_NAME, "unchecked", detail, remedy=remedy)


def _named(parts: list[Part]) -> str:
    return listing((part.message.removesuffix(".") for part in parts), _MOST_NAMED, "; ")


class RecentSealCheck:
    """A `seal_check` for a watch, which is judged too often to check its whole night each time.

    The result is kept until a mark is added, and for at most 15 minutes. If nothing is logging to
    the record, any change to its files ends that too.
    """

    def __init__(self) -> None:
        self._kept: tuple[object, float, Check] | None = None

    def __call__(self, record: Record, reads: Reads, asked: Span) -> Check:
        files = None if is_locked(record.path) else _file_times(record.path)
        state = (record.path, files, record._last_mark(), set(reads.rows))
        now, kept = time.monotonic(), self._kept
        if not kept or kept[0] != state or now - kept[1] > _RECHECK_SECONDS:
            self._kept = kept = (state, now, seal_check(record, reads, asked))
        return kept[2]


def _file_times(path: Path) -> list[int]:
    files = (path, Path(f"{path.resolve()}-wal"))
    return [each.stat().st_mtime_ns for each in files if each.exists() and each.stat().st_size]


def is_from_file(record: Record) -> bool:
    """Whether this is the temporary record of a meter's file, whose seals prove nothing."""
    return [file.name for file in record.imports()] == [record.name]

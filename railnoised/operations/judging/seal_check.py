"""Whether the data under a verdict is still as it was sealed."""

import math
import time
from collections.abc import Sequence
from pathlib import Path

from railnoised.model.finding import Check, Finding
from railnoised.model.formatting import listing
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.record.connection import snapshot
from railnoised.record.lock import is_locked
from railnoised.record.reader import Record
from railnoised.record.reads import Reads
from railnoised.record.seals import FOUND_UNSEALED
from railnoised.record.verifying import verify_reads
from railnoised.record.verifying.outcome import Part

_NAME = "seals"
_MOST_NAMED = 5
RECHECK_SECONDS = 900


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
    late = _sealed_late(record)
    # A mark is sealed in the commit that stores it, so even a running record has none unsealed.
    with snapshot(record._connection):
        marks = record.marks(amended=True, after=record._last_sealed_mark())
    rest = [] if running else [p for p in outcome.unsealed if p.table != "marks" or not marks]
    named = [*map(_label, marks), *(part.message for part in rest)]
    doubts, remedies = [], []
    if named:
        doubts.append(
            "These should be sealed and are not, so a crash left them or another program added "
            f"them: {listing(named, _MOST_NAMED, '; ')}."
        )
    if doubted := [mark for mark, applies in late if applies]:
        doubts.append(
            "These were found without a seal and sealed later, so another program may have "
            f"added them: {listing(map(_label, doubted), _MOST_NAMED, '; ')}."
        )
    if marks or doubted:
        remedies.append(
            "Compare each mark that is named with your field notes. Confirm or void it under your "
            "own name, with `railnoised mark RECORD KIND --amends NUMBER`."
        )
    if rest:
        remedies.append(
            "Compare what is not sealed with your field notes. If it is genuine, say so with "
            "`railnoised mark RECORD note --note TEXT`, which seals it."
        )
    if doubts:
        return Check(_NAME, "unchecked", " ".join(doubts), remedy=" ".join(remedies))
    detail = "The rows and marks used match their seals"
    if outcome.unsealed:
        detail += (
            ", except the newest, which are not yet sealed because the record is still being "
            "written"
        )
    if late:
        labels = listing((_label(mark) for mark, _ in late), _MOST_NAMED, "; ")
        detail += f". These were found without a seal, and have since been amended: {labels}"
    return Check(_NAME, "ok", f"{detail}.")


def is_damaged(finding: Finding | None) -> bool:
    checks = finding.checks if finding else ()
    return any(check.name == _NAME and check.status == "failed" for check in checks)


def _sealed_late(record: Record) -> list[tuple[Entry, bool]]:
    """The marks that a writer found without a seal, and whether each still applies."""
    events = record.events(None, [FOUND_UNSEALED])
    if not (made := [at for each in events for at in each.data.get("made", ())]):
        return []
    marks = record.marks(amended=True)
    amended = {mark.amends for mark in marks}
    # A time that is no number was not written by railnoised either.
    late = [m for m in marks if m.made in made or not _is_time(m.made)]
    return [(mark, mark.id not in amended) for mark in late]


def _is_time(made: object) -> bool:
    return isinstance(made, float) and math.isfinite(made)


def _label(mark: Entry) -> str:
    return f"mark {mark.id} ({mark.kind}, by {mark.author})"


def _named(parts: list[Part]) -> str:
    return listing((part.message.removesuffix(".") for part in parts), _MOST_NAMED, "; ")


class RecentSealCheck:
    """A `seal_check` for a watch, which is judged too often to check its whole night each time.

    The result is kept while the `log` that is judged stays the same, and for at most 15 minutes.
    If nothing is logging to the record, any change to its files ends that too.
    """

    def __init__(self) -> None:
        self._kept: tuple[object, float, Check] | None = None

    def __call__(self, record: Record, reads: Reads, asked: Span, log: Sequence[Entry]) -> Check:
        files = None if is_locked(record.path) else _file_times(record.path)
        state = (record.path, files, record._last_mark(), set(reads.rows), log)
        now, kept = time.monotonic(), self._kept
        if not kept or kept[0] != state or now - kept[1] > RECHECK_SECONDS:
            self._kept = kept = (state, now, seal_check(record, reads, asked))
        return kept[2]


def _file_times(path: Path) -> list[int]:
    files = (path, Path(f"{path.resolve()}-wal"))
    return [each.stat().st_mtime_ns for each in files if each.exists() and each.stat().st_size]


def is_from_file(record: Record) -> bool:
    """Whether this is the temporary record of a meter's file, whose seals prove nothing."""
    return [file.name for file in record.imports()] == [record.name]

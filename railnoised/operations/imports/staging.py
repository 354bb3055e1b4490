"""Importing into a record that a daemon holds.

The command reads each file into a temporary record, so that a slow or faulty importer is no burden
on the daemon, which only has to copy them.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from railnoised.model.errors import InputError
from railnoised.model.measurements.reading import Identity
from railnoised.model.measurements.series import Series
from railnoised.model.names import parent_of
from railnoised.operations import control_client
from railnoised.operations.imports import store_once
from railnoised.operations.imports.summary import ImportSummary
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter

_PATIENCE = 3600
_CELLS_PER_PIECE = 200_000
_LEAST_ROWS = 2000  # fewer are sealed and rolled up more slowly


def daemon_imports(record: Path) -> bool:
    """Whether a daemon holds the record, and so has to do the writing."""
    return control_client.ask(record, {"op": "import", "sizes": []}) is not None


class Staging:
    """Files that have been read into a folder, on their way to the daemon of a record."""

    def __init__(self, record: Path, folder: Path) -> None:
        self._record, self._folder = record, folder
        self._staged: dict[Path, ImportSummary] = {}
        with Record(record) as held:
            self.zone, self._imports = held.zone, held.imports()

    def add(self, path: Path, read: Callable[[RecordWriter], ImportSummary]) -> ImportSummary:
        """`read` imports the file with the writer that it is given. `send` completes its counts."""
        staged = self._folder / f"{len(list(self._folder.iterdir()))}.db"
        before = _version(path)
        writer = RecordWriter(staged)
        try:
            with writer.transaction():
                for each in self._imports:  # so that a file which it has is not read again
                    writer.add_import(each.name, each.sha256, each.format, each.instrument, None)
                summary = read(writer)
                if summary.identity == Identity():  # it ends the settings of an earlier file
                    name, extent = parent_of(summary.instruments[0]), writer.record.extent()
                    writer.add_identity(name, Identity(), extent.start if extent else 0)
        finally:
            writer.close(finish=False)
        if _version(path) != before:
            raise InputError(f"{path} changed while it was read; import it when it is complete.")
        if not summary.already_imported:
            self._staged[staged] = summary
        return summary

    def send(self, *, dry_run: bool = False) -> None:
        """Have the daemon store every file or none."""
        sizes = [path.stat().st_size for path in self._staged]
        request = {"op": "import", "sizes": sizes, "dry_run": dry_run}
        results = control_client.ask(self._record, request, _PATIENCE, files=list(self._staged))
        if results is None:
            raise InputError(f"The daemon of {self._record} has stopped; import the files again.")
        for summary, result in zip(self._staged.values(), results, strict=True):
            if result is None:
                summary.already_imported, summary.tallies = True, {}
                continue
            summary.marks, summary.events = result["marks"], result["events"]
            for name, repeated in result["repeated"].items():
                summary.tallies[name].stored -= repeated
                summary.tallies[name].repeated += repeated


def copy_staged(
    staged: Record, writer: RecordWriter, keep_up: Callable[[], None]
) -> dict[str, Any] | None:
    """Store one file, and count what was new. None says that the record has the file already."""
    known = {(each.sha256, each.instrument) for each in writer.record.imports()}
    files = [each for each in staged.imports() if (each.sha256, each.instrument) not in known]
    if not files:
        return None
    repeated = dict.fromkeys(staged.instruments(), 0)
    for name in repeated:
        table, first_t = staged._table(name), -(2**62)
        size = max(_CELLS_PER_PIECE // (len(table.quantities) + 4), _LEAST_ROWS)
        while len(block := table.read(first_t, 2**62, limit=size)):
            first_t = int(block.t[-1]) + 1
            try:
                repeated[name] += writer.append(name, block.series()).repeated
            except InputError as error:
                raise InputError(f"{files[0].name} was not imported: {error}") from None
            keep_up()
        store_once.store_displaced(writer, name, Series.joined(staged.displaced(name)))
    for _, at, name, identity in staged.identities():
        if identity != Identity() or writer.record.identities(name):
            store_once.store_identity(writer, name, identity, at)
    marks, events = store_once.store_marks(writer, staged.marks()), 0
    for event in staged.events():
        events += store_once.store_event(writer, event)
        keep_up()
    for each in files:
        writer.add_import(
            each.name, each.sha256, each.format, each.instrument, each.span, each.notes
        )
    return {"repeated": repeated, "marks": marks, "events": events}


def _version(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None  # the import says what is wrong with it
    return found.st_size, found.st_mtime_ns

"""The daemon's part of an import: receiving the files' rows, and copying them in one commit."""

import asyncio
import contextlib
import glob
import shutil
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from railnoised.daemon.storage.writer_thread import WriterThread
from railnoised.model.errors import InputError
from railnoised.model.names import parent_of
from railnoised.operations.copying.merge import merge_all
from railnoised.operations.imports.staging import copy_staged
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter

_CHUNK = 2**20
_CHUNK_TIMEOUT = 30
_COPIES = 3  # as received, in the write-ahead log and in the record
_SPARE_BYTES = 20 * 2**20
_LIVE = 5


class _Undo(Exception):
    """The signal that rolls back a dry run."""


def remove_leftovers(record: Path) -> None:
    """A crash during an import leaves what was received."""
    for folder in record.parent.glob(f"{glob.escape(_prefix(record))}*"):
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.asynccontextmanager
async def received(
    record: Path, reader: asyncio.StreamReader, sizes: Sequence[int]
) -> AsyncIterator[list[Path]]:
    """The staged records that follow a request. They lie beside the record: /tmp may be memory."""
    with contextlib.ExitStack() as stack:
        try:
            if shutil.disk_usage(record.parent).free < _COPIES * sum(sizes) + _SPARE_BYTES:
                raise InputError("The import would fill the record's disk; free some space.")
            folder = tempfile.TemporaryDirectory(prefix=_prefix(record), dir=record.parent)
            stack.enter_context(folder)
            paths = [Path(folder.name, f"{number}.db") for number in range(len(sizes))]
            for path, size in zip(paths, sizes, strict=True):
                with path.open("wb") as file:
                    for done in range(0, size, _CHUNK):
                        async with asyncio.timeout(_CHUNK_TIMEOUT):
                            chunk = await reader.readexactly(min(_CHUNK, size - done))
                        await asyncio.to_thread(file.write, chunk)
        except (OSError, EOFError) as error:
            raise InputError(f"The daemon could not receive the files ({error}).") from None
        yield paths


def store(
    paths: Sequence[Path],
    writer_thread: WriterThread,
    has_left: Callable[[], bool],
    writer: RecordWriter,
    *,
    dry_run: bool,
) -> list[dict[str, Any] | None]:
    """All or nothing. Live rows are collected meanwhile, and go with the next commit."""

    def keep_up() -> None:
        writer_thread.keep_up()
        if has_left():
            raise InputError("The import was interrupted.")

    live, results = {intake.name for intake in writer_thread.intakes}, []
    with contextlib.suppress(_Undo), writer.transaction():
        for path in paths:
            with Record(path) as staged:
                for name in staged.instruments():
                    extent = staged.extent(name)
                    if parent_of(name) in live and extent and extent.end > time.time() - _LIVE:
                        raise InputError(
                            f"{staged.imports()[-1].name} has rows for seconds that {name} is "
                            "about to log; check the meter's clock, or use another instrument name."
                        )
                results.append(copy_staged(staged, writer, keep_up))
        if dry_run:
            raise _Undo
        writer.roll_up(time.time() - _LIVE)
        writer.seal()
        keep_up()
    return results


def merge(
    paths: Sequence[Path],
    writer_thread: WriterThread,
    has_left: Callable[[], bool],
    request: dict[str, Any],
    writer: RecordWriter,
) -> list[dict[str, Any]]:
    """The same for whole records, which get their own names back for the events that cite them."""

    def keep_up(_: float) -> None:
        writer_thread.keep_up()
        if has_left():
            raise InputError("The import was interrupted.")

    named = []
    for path, name in zip(paths, request["records"], strict=True):
        (folder := path.with_suffix("")).mkdir()
        named.append(path.rename(folder / Path(name).name))
    dry_run = bool(request.get("dry_run"))
    results = merge_all(named, writer, keep_up, request.get("instrument"), dry_run=dry_run)
    return [asdict(each) for each in results]


def _prefix(record: Path) -> str:
    return f".{record.name}.importing-"

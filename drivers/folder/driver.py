"""Importing the files that appear in a folder.

Each goes through `railnoised import` in a process of its own, so that no file can hold up or crash
the daemon.
"""

import asyncio
import contextlib
import math
import os
import sys
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path

from railnoised import (
    Driver,
    Event,
    FilePath,
    Idle,
    InstrumentError,
    Record,
    Report,
    Seconds,
    Session,
    listing,
)
from railnoised_drivers.folder import files

_FIRST_RETRY, _LAST_RETRY = 60, 86400
_LONGEST_IMPORT = 3600
_LOOK_EVERY = 2
_NICENESS = 10
_SETTLES_MID_LINE = 10


@dataclass
class _File:
    """A file as it was last seen, and when to import it, on the session's monotonic clock."""

    version: files.Version
    due: float
    pause: float = _FIRST_RETRY
    problem: str | None = None
    has_waited_longer: bool = False


class Folder(Driver):
    """Any meter's or dosimeter's files, as its maker's software drops them into a folder."""

    path: FilePath
    """The folder. Those inside it are watched too."""
    pattern: str = "*"
    """Which names to import, such as `*.csv`. Case is ignored."""
    settle: Seconds = 30.0
    """How long a file must stay unchanged to count as complete."""
    instrument: str | None = None
    """The name in the record, in which `{file}` and `{folder}` stand for those of each file."""
    options: tuple[str, ...] = ()
    """More options of `railnoised import`, such as `["--day-first"]`."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        seen: dict[Path, _File] = {}
        pause = min(_LOOK_EVERY, self.settle / 2, self.deadline / 4)
        while True:
            seen = await self._look(session, seen)
            yield Idle(_problem(seen))
            due = [path for path, file in seen.items() if file.due <= session.monotonic()]
            # This is False under `check` and on a full disk, where nothing is to be imported.
            if due and await session.commit():
                for path in sorted(due, key=lambda each: (seen[each].version.modified, each)):
                    work = asyncio.create_task(self._take(session, path, seen[path]))
                    try:
                        while not (await asyncio.wait([work], timeout=pause))[0]:
                            yield Idle(_problem(seen))
                    finally:
                        work.cancel()
                        await asyncio.wait([work])
                    yield work.result() or Idle(_problem(seen))
            await asyncio.sleep(pause)

    async def _look(self, session: Session, seen: dict[Path, _File]) -> dict[Path, _File]:
        try:
            found = await asyncio.to_thread(
                files.listing, self.path, self.pattern, session.record_path
            )
        except OSError as error:
            raise InstrumentError(
                f"The folder {self.path} cannot be read ({error.strerror}); check `path`."
            ) from None
        due = session.monotonic() + self.settle
        return {
            path: seen[path] if path in seen and seen[path].version == now else _File(now, due)
            for path, now in found.items()
        }

    async def _take(self, session: Session, path: Path, file: _File) -> Event | None:
        """Import a file if it is complete and new. Gives the event of a problem that is new."""
        record = session.record_path
        assert record
        digest = await asyncio.to_thread(files.sha256, path)
        if await asyncio.to_thread(_is_imported, record, digest):
            file.due, file.problem = math.inf, None
            return None
        if await asyncio.to_thread(self._is_unfinished, path, file):
            file.due = session.monotonic() + self.settle
            return None
        if not file.has_waited_longer and await asyncio.to_thread(files.ends_mid_line, path):
            file.due = session.monotonic() + (_SETTLES_MID_LINE - 1) * self.settle
            file.has_waited_longer = True
            return None
        if not (reason := await self._import(record, path)):
            file.due, file.problem = math.inf, None
            return None
        # The cause may pass, as a full disk does.
        file.due, file.pause = session.monotonic() + file.pause, min(4 * file.pause, _LAST_RETRY)
        file.problem = reason if path.name in reason else f"{path.name}: {reason}"
        data = {"file": str(path), "sha256": digest}
        event = Event("bad-file", session.now(), file.problem, data=data)
        return None if await asyncio.to_thread(_is_reported, record, event) else event

    @staticmethod
    def _is_unfinished(path: Path, file: _File) -> bool:
        return files.is_being_written(path) or files.version(path) != file.version

    async def _import(self, record: Path, path: Path) -> str | None:
        """Gives the reason if it fails."""
        words = ["import", "--through-daemon", *self.options]
        if name := self.instrument:
            name = name.replace("{folder}", path.parent.name).replace("{file}", path.stem)
            words.append(f"--instrument={name}")
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "railnoised", *words, "--", str(record), str(path)),
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.DEVNULL,
            stderr=asyncio.subprocess.PIPE,
        )
        try:
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
            _, said = await asyncio.wait_for(process.communicate(), _LONGEST_IMPORT)
        except TimeoutError:
            return "Its import took over an hour; import it by hand."
        finally:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.wait()
        if not process.returncode:
            return None
        last = said.decode(errors="replace").strip().rpartition("\n")[2].removeprefix("Error: ")
        return last or f"Its import ended with the status {process.returncode}."


def _problem(seen: dict[Path, _File]) -> str | None:
    bad = {path.name: file.problem for path, file in seen.items() if file.problem}
    if len(bad) > 1:
        return f"{listing(sorted(bad))} were not imported; the events `bad-file` say why."
    return next(iter(bad.values()), None)


def _is_imported(path: Path, digest: str) -> bool:
    with Record(path) as record:
        return any(each.sha256 == digest for each in record.imports())


def _is_reported(path: Path, event: Event) -> bool:
    with Record(path) as record:
        earlier = record.events(kinds=[event.kind])
    return any((each.message, each.data) == (event.message, event.data) for each in earlier)


DRIVER = Folder

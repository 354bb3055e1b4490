"""The daemon's log, written so that a paused terminal or a full pipe costs no second."""

import contextlib
import logging
import os
import queue
import sys
import threading

from railnoised.plugin.isolation import uninterrupted

_MOST_LINES = 10_000


class LogHandler(logging.Handler):
    """A handler that writes to standard error from a thread, and drops lines that pile up."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(_MOST_LINES)
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()

    handle = uninterrupted(logging.Handler.handle)  # it takes locks that every thread needs

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full, TypeError, ValueError):  # a plugin's bad format
            self._lines.put_nowait(self.format(record))

    def close(self) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(None)
        self._thread.join(2)
        super().close()

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            # Not through sys.stderr, whose lock a blocked write would hold.
            with contextlib.suppress(OSError):
                os.write(2, f"{line}\n".encode(sys.getfilesystemencoding(), "backslashreplace"))

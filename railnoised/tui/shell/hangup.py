"""Leaving when the terminal does."""

import os
import signal
import threading
import time
from collections.abc import Callable

_TIMEOUT = 3.0


def leave_with_terminal(leave: Callable[[], object]) -> None:
    """Call `leave` on SIGTERM, and end the process if the terminal goes, with or without SIGHUP."""

    def terminated(*_: object) -> None:
        # Restoring a terminal that has stopped reading would block forever.
        last_resort = threading.Timer(_TIMEOUT, os._exit, [0])
        last_resort.daemon = True
        last_resort.start()
        leave()

    def watch() -> None:
        while os.isatty(0) and os.isatty(1):
            time.sleep(0.5)
        os._exit(0)  # there is no screen left to restore, and nothing is held but for reading

    signal.signal(signal.SIGTERM, terminated)
    threading.Thread(target=watch, daemon=True).start()

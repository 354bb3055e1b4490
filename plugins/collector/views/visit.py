"""Opening one station's own dashboard from the fleet's."""

import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from railnoised import InputError, Record, Span
from railnoised.commands import warn
from railnoised_plugins.collector.settings import CollectorOptions
from railnoised_plugins.collector.stores.store import StoreUnavailable
from railnoised_plugins.collector.sync_state import CollectedStation
from railnoised_plugins.collector.views.records import record_of

_COPIED = 2 * 86400
_TOP_UP_EVERY, _OVERLAP = 5.0, 600.0


def visit(options: CollectorOptions, station: CollectedStation) -> str:
    """Returns when it is closed, with anything that the user should be told."""
    folder = Path(tempfile.mkdtemp(prefix="railnoised-"))
    kept = False
    try:
        warn(f"Opening {station.name}...")
        last = station.contact or time.time()
        path = record_of(options, station.name, Span(last - _COPIED, last + _COPIED), folder)
        complaint = _show(options, station, path, folder)
        if kept := path.parent == folder and _has_own_marks(path):
            return f"Marks made in that dashboard are only in the copy {path}, not at the station."
        return complaint
    except (InputError, StoreUnavailable) as error:
        return str(error)
    finally:
        if not kept:
            shutil.rmtree(folder)


def _show(options: CollectorOptions, station: CollectedStation, path: Path, folder: Path) -> str:
    # A process of its own, since a terminal takes one Textual app at a time.
    command = [sys.executable, "-m", "railnoised", "tui", str(path)]
    with subprocess.Popen(command) as process:
        while process.returncode is None:
            try:
                process.wait(_TOP_UP_EVERY)
            except subprocess.TimeoutExpired:
                now = time.time()
                with suppress(InputError, StoreUnavailable):  # its dashboard shows the rows' age
                    record_of(options, station.name, Span(now - _OVERLAP, now + _OVERLAP), folder)
    return f"The dashboard failed; try `railnoised tui {path}`." if process.returncode else ""


def _has_own_marks(path: Path) -> bool:
    """Whether any mark is newer than the copy, and so may have been made in it."""
    with Record(path) as record:
        begun = record.state("collector")["copied"]
        return any((mark.made or 0) >= begun for mark in record.marks())

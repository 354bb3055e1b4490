"""Opening one station's own dashboard from the fleet's."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from railnoised import InputError, Span
from railnoised.commands import warn
from railnoised_plugins.collector.settings import CollectorOptions
from railnoised_plugins.collector.stores.store import StoreUnavailable
from railnoised_plugins.collector.sync_state import CollectedStation
from railnoised_plugins.collector.views.records import record_of

_COPIED = 2 * 86400
_TOP_UP_EVERY, _OVERLAP = 5.0, 600.0


def visit(options: CollectorOptions, station: CollectedStation) -> str:
    """Returns when it is closed, with anything that the user should be told."""
    warn(f"Opening {station.name}...")
    last = station.contact or time.time()
    try:
        with tempfile.TemporaryDirectory(prefix="railnoised-") as name:
            folder = Path(name)
            path = record_of(options, station.name, Span(last - _COPIED, last + _COPIED), folder)
            return _show(options, station, path, folder)
    except (InputError, StoreUnavailable) as error:
        return str(error)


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

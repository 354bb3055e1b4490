"""`railnoised run`."""

import asyncio
import logging
import os
import sys
from contextlib import closing
from pathlib import Path

import click

from railnoised.commands import installed_plugins
from railnoised.model.errors import InputError
from railnoised.model.times import parse_duration


@click.command()
@click.argument("station_path", metavar="STATION.toml", type=click.Path(path_type=Path))
@click.option("--for", "length", metavar="8h", help="Stop after this long.")
@click.option("--verbose", "-v", is_flag=True, help="Log the traceback of every fault.")
def command(station_path: Path, length: str | None, verbose: bool) -> None:
    """Log from a station's instruments, in the foreground.

    SIGTERM or Ctrl-C stops it cleanly. SIGHUP reads the station file again, and leaves unchanged
    instruments logging. The exit status is 1 if the last rows could not be written to the record.
    """
    if os.name != "posix":
        raise InputError("The daemon runs on Linux; here you can import, evaluate and report.")
    from railnoised.daemon.log_handler import LogHandler
    from railnoised.daemon.memory import share_one_heap
    from railnoised.daemon.service import Service
    from railnoised.operations.station_file import read_station
    from railnoised.plugin.isolation import stuck_threads

    share_one_heap()  # before the first thread starts
    seconds = parse_duration(length) if length is not None else None
    registry = installed_plugins()
    station = read_station(station_path, registry, enter=True)
    # The journal timestamps each line itself.
    prefix = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s  "
    stream = LogHandler()
    logging.basicConfig(
        format=f"{prefix}%(message)s", datefmt="%Y-%m-%d %H:%M:%S", handlers=[stream]
    )
    logging.getLogger("railnoised").setLevel(logging.DEBUG if verbose else logging.INFO)
    # A plugin that spins holds the interpreter for this long each time that the writer needs it.
    sys.setswitchinterval(0.001)
    with closing(stream):
        complete = asyncio.run(Service(station, registry).run(seconds))
    if stuck_threads():
        os._exit(0 if complete else 1)  # Python would wait forever for their helper threads
    sys.exit(0 if complete else 1)

"""`railnoised demo`."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from railnoised import InputError, Record, iso_time, parse_zone
from railnoised.commands import progress, warn
from railnoised_drivers.simulator import campaign
from railnoised_drivers.simulator.demo_station import WATCHES, DemoStation

_RAILNOISED = (sys.executable, "-m", "railnoised")
# The shell becomes the daemon. Its subshell stops it when our end of the pipe closes, which the
# kernel sees to even if this process is killed.
_LEASH = 'exec 3<&0; (read _ <&3; kill 0) & exec "$@"'
_SECONDS_LOGGED = 3
_PATIENCE = 60


@click.command()
@click.option("--record", type=click.Path(path_type=Path), help="Keep the record in this file.")
@click.option(
    "--nights",
    type=click.IntRange(1, 366),
    help="Log so many whole days and nights before tonight. Otherwise, three nights alone.",
)
@click.option(
    "--campaign",
    "campaign_folder",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Only write a dosimetry campaign's record and roster there.",
)
def command(record: Path | None, nights: int | None, campaign_folder: Path | None) -> None:
    """Run a simulated station with its dashboard.

    Meters inside and outside a bunkhouse with a noisy furnace, a crew's dosimeter and a weather
    mast log through the real daemon, in a time zone where it is about 3 a.m. Without a terminal
    it logs for a few seconds, prints the verdicts and exits.
    """
    if campaign_folder:
        if record:
            raise InputError("--campaign makes a record of its own; leave out --record.")
        with progress("Simulating the campaign") as done:
            campaign.write(campaign_folder, done)
        warn(f"Wrote {campaign_folder / campaign.RECORD} and {campaign_folder / campaign.ROSTER}.")
        return
    if os.name != "posix":
        raise InputError("The demo runs the daemon, which needs Linux; try it in WSL.")
    with _ended_by_signals(), tempfile.TemporaryDirectory(prefix="railnoised-demo-") as folder:
        path, station_file = record or Path(folder, "demo.db"), Path(folder, "demo.toml")
        station = DemoStation.for_record(path, time.time())
        station_file.write_text(station.file_text(path), encoding="utf-8")
        with progress("Simulating the rail yard") as done:
            station.fill(path, nights, done)
        with _daemon(station_file, path) as started:
            if sys.stdin.isatty() and sys.stdout.isatty():
                _run("tui", path)
            else:
                _print_verdicts(station, path, started)
    if record:
        warn(f"The record is kept in {record}.")


@contextmanager
def _ended_by_signals() -> Iterator[None]:
    """Unwind on SIGTERM and SIGHUP as on Ctrl-C, so that the folder is removed."""
    numbers = (signal.SIGTERM, signal.SIGHUP)
    before = [signal.signal(each, lambda number, _: sys.exit(128 + number)) for each in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


@contextmanager
def _daemon(station_file: Path, record: Path) -> Iterator[float]:
    """The real daemon, once it is logging; gives the time at which it began."""
    log = station_file.with_suffix(".log")
    arguments = ["sh", "-c", _LEASH, "sh", *_RAILNOISED, "run", str(station_file)]
    # Leaving the Popen closes the pipe, and waits for the daemon to stop cleanly.
    with (
        log.open("w") as output,
        subprocess.Popen(
            arguments, stdin=subprocess.PIPE, stdout=output, stderr=output, start_new_session=True
        ) as process,
    ):
        while "Logging to" not in (said := log.read_text(errors="replace")):
            if process.poll() is not None:
                raise InputError(f"The daemon could not log to {record}: {said.strip()}")
            time.sleep(0.05)
        yield time.time()


def _run(*words: object, good: tuple[int, ...] = (0,)) -> None:
    with subprocess.Popen([*_RAILNOISED, *map(str, words)]) as process:
        try:
            status = process.wait()
        finally:
            process.terminate()
    if status not in good:
        raise click.exceptions.Exit(2)


def _print_verdicts(station: DemoStation, path: Path, started: float) -> None:
    with Record(path) as record:
        while (extent := record.extent()) and extent.end < started + _SECONDS_LOGGED:
            if time.time() > started + _PATIENCE:
                raise InputError(f"The daemon has stored nothing in {path}; check the free space.")
            time.sleep(0.2)
    noon = iso_time(station.midnight - 12 * 3600, parse_zone(station.zone))[:16]
    for watch in WATCHES:
        _show("evaluate", watch["rule"], path, "--watch", "--to", noon, good=(0, 1, 3))
    _show("status", path, good=(0, 1, 3))


def _show(*words: object, good: tuple[int, ...]) -> None:
    """Run a command after printing it, so that the reader can try it next."""
    typed = " ".join(word.name if isinstance(word, Path) else str(word) for word in words)
    click.echo(f"$ railnoised {typed}")
    output = subprocess.run([*_RAILNOISED, *map(str, words)], stdout=subprocess.PIPE, check=False)
    click.echo(output.stdout.decode(errors="replace"))
    if output.returncode not in good:
        raise click.exceptions.Exit(2)

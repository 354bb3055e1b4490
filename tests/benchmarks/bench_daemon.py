"""The daemon: a small station's cost, 200 instruments, and 30 days on accelerated time.

Name `station`, `crowd` or `month` to run one part. `--full` puts three instruments in the month.
"""

import asyncio
import json
import multiprocessing
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from railnoised import Reading, Record, Series, Span
from railnoised.daemon.alignment.intake import Intake
from railnoised.daemon.storage.writer_thread import SEAL_EVERY, WriterThread
from railnoised.operations.judging.watch import Watch
from railnoised.plugin.isolation import Job
from railnoised.plugin.registry import Registry
from railnoised.record.connection import STATION_PAGE_SIZE
from railnoised.record.writer import RecordWriter
from railnoised_drivers.nmea_wind.emulator import NmeaEmulator
from railnoised_drivers.nti_xl2.emulator import Xl2Emulator
from railnoised_drivers.simulator.driver import Simulator
from railnoised_drivers.svantek.emulator import SvantekEmulator
from tests.daemon import logged
from tests.daemon.virtual import VirtualClock
from tests.support import cli_json, daemon

DAY = 86400
PLAYS = {"bedside": "bedside", "crew": "crew", "mast": "wind"}
STATION_SECONDS, CROWD_SECONDS, WARM_UP = 120, 30, 15
HISTORY = 7 * 3600 + 45 * 60


def usage(pid):
    """CPU seconds of all threads, bytes sent to storage, resident and peak MB, and open files."""
    process = Path(f"/proc/{pid}")
    ticks = (process / "stat").read_text().rpartition(")")[2].split()[11:13]
    lines = (process / "status").read_text().splitlines() + (
        process / "io"
    ).read_text().splitlines()
    fields = {name: value.split() for name, _, value in (line.partition(":") for line in lines)}
    return {
        "cpu": sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"),
        "written": int(fields["write_bytes"][0]),
        "resident": int(fields["VmRSS"][0]) * 1024 / 1e6,
        "peak": int(fields["VmHWM"][0]) * 1024 / 1e6,
        "files": len(list((process / "fd").iterdir())),
    }


def measured(processes, seconds):
    time.sleep(WARM_UP)
    before = [usage(each.pid) for each in processes]
    time.sleep(seconds)
    after = [usage(each.pid) for each in processes]
    return [
        last | {name: (last[name] - first[name]) / seconds for name in ("cpu", "written")}
        for first, last in zip(before, after, strict=True)
    ]


def bunkhouse(folder, stack, settings):
    """A station whose night and shift are nearly over, so that its watches cost the most."""
    folder.mkdir()
    now = int(time.time())
    with RecordWriter(folder / "station.db", _page_size=STATION_PAGE_SIZE) as writer:
        for name, plays in PLAYS.items():
            writer.append(name, Simulator(plays=plays).series(Span(now - HISTORY, now)))
    fakes = {
        "bedside": ("nti-xl2", Xl2Emulator()),
        "crew": ("svantek", SvantekEmulator()),
        "mast": ("nmea-wind", NmeaEmulator()),
    }
    fakes["crew"][1].settings.update(M="4", S="1")
    keys = {}
    for name, (driver, fake) in fakes.items():
        options = {"driver": driver, **stack.enter_context(fake).options()}
        keys[name] = "\n".join(f"{key} = {json.dumps(value)}" for key, value in options.items())
    hours = "-".join(time.strftime("%H:%M", time.gmtime(now - HISTORY + s)) for s in (0, 8 * 3600))
    watches = [
        f'[[watch]]\nrule = "{rule}"\ninstrument = "{name}"\nhours = "{hours}"'
        for rule, name in (("sleeping-quarters", "bedside"), ("exposure", "crew"))
    ]
    return logged.station(folder, keys, f'[station]\ntimezone = "UTC"\n{settings}', *watches)


def station(folder):
    modes = {"by default": "", "with commit_every = 60": "commit_every = 60"}
    with ExitStack() as stack:
        paths = [bunkhouse(folder / f"s{n}", stack, keys) for n, keys in enumerate(modes.values())]
        results = measured([stack.enter_context(daemon(each)) for each in paths], STATION_SECONDS)
        for path in paths:
            status = cli_json("status", path.with_suffix(".db"))
            assert all(each["state"] == "logging" for each in status["instruments"]), status
            assert all(each["finding"] for each in status["watches"]), status
    for mode, used in zip(modes, results, strict=True):
        print(
            f"Three instruments and two watches, {mode}: {used['cpu']:.2%} of a core (target 1%), "
            f"{used['peak']:.0f} MB at the peak (target 80), "
            f"{used['written'] * DAY / 1e6:,.0f} MB written a day"
        )


def crowd(folder):
    keys = {f"meter{n}": f'driver = "simulator"\nseed = {n}' for n in range(200)}
    path = logged.station(folder, keys)
    with daemon(path) as process:
        (used,) = measured([process], CROWD_SECONDS)
        end = int(time.time()) - 2
    span = Span(end - CROWD_SECONDS, end)
    missed = sum(CROWD_SECONDS - len(logged.rows(path, name).during(span)) for name in keys)
    print(
        f"200 instruments: {missed} seconds missed (target 0), {used['cpu']:.1%} of a core "
        f"(target 30%), {used['peak']:.0f} MB at the peak"
    )


def readings(plays):
    """A day of an instrument's values, which the month plays again and again."""
    rows: Series = Simulator(plays=plays).series(Span(0, DAY))
    return list(rows.values), np.column_stack(list(rows.values.values()))


async def accelerated(path, names):
    """Each second goes through the daemon's intake and writing thread, on a clock moved by hand.

    The rows are committed and sealed every simulated quarter of an hour, and a watch is evaluated
    in a thread of its own every three hours. Gives the usage at the end of each day.
    """
    start = (int(time.time()) // DAY - 31) * DAY
    clock, writer_thread, registry = (
        VirtualClock(start),
        WriterThread(path, "month", "UTC"),
        Registry(),
    )
    writer_thread.intakes = tuple(Intake(name, clock, writer_thread.add_event) for name in names)
    days, usages = [readings(PLAYS[name]) for name in names], []
    watch = Watch("sleeping-quarters", "bedside", {"hours": "22:00-06:00"})

    async def follow():
        with Record(path) as record:
            assert watch.follow(record, registry, clock.time)

    writer_thread.start()
    for second in range(1, 30 * DAY + 1):
        clock.time = start + second + 0.01
        for intake, (quantities, table) in zip(writer_thread.intakes, days, strict=True):
            values = dict(zip(quantities, table[second % DAY].tolist(), strict=True))
            intake.add(Reading(values, duration=1))
        if second % SEAL_EVERY == 0:
            await asyncio.wrap_future(
                writer_thread.submit(lambda w: (w.roll_up(clock.time), w.seal()))
            )
        if second % (3 * 3600) == 0:
            assert await Job("watch", follow, isolated=True).ended is None
        if second % DAY == 0:
            usages.append(usage(os.getpid()))
    for intake in writer_thread.intakes:
        writer_thread.drain(intake)
    assert writer_thread.stop()
    with Record(path) as record:
        days = (Span(start + n * DAY, start + (n + 1) * DAY) for n in range(30))
        stored = sum(len(record.series(name, day, [])) for day in days for name in names)
    return usages, 30 * DAY * len(names) - stored


def month(folder):
    names = list(PLAYS) if "--full" in sys.argv else ["bedside"]
    usages, missed = asyncio.run(accelerated(folder / "month.db", names))
    days = (2, 10, 20, 30)
    memory = ", ".join(f"{usages[day - 1]['resident']:.1f}" for day in days)
    files = ", ".join(str(usages[day - 1]["files"]) for day in days)
    print(
        f"30 simulated days of {', '.join(names)}, after days {days}: {memory} MB and {files} open "
        f"files (target flat); {missed} seconds missed (target 0)",
        flush=True,
    )


def main():
    parts = [each for each in sys.argv[1:] if each != "--full"] or ["station", "month", "crowd"]
    # Not in /tmp, which may be in memory and then counts no writes.
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            # The month has a process and a core to itself, while the station is being watched.
            running = pool.submit(month, Path(name)) if "month" in parts else None
            if "station" in parts:
                station(Path(name))
            if running:
                running.result()
        if "crowd" in parts:
            crowd(Path(name))


if __name__ == "__main__":
    main()

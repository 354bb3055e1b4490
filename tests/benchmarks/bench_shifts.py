"""How fast a campaign of named shifts is judged.

    python -m tests.benchmarks.bench_shifts [--shifts 1000] [--record PATH]

Each shift is eight hours of 1-second LAS and LASmax on one of 20 dosimeters, with two calibrations
and two tasks. `--record` keeps the record at PATH, and uses it again if it is there. The target is
30 s and 200 MB for 1,000 shifts, with the check of the seals.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from railnoised import Entry, RecordWriter, Series
from tests.support import COMMAND

START = 1_748_844_000  # 2025-06-02 06:00 UTC
SHIFT, DAY, DOSIMETERS = 8 * 3600, 86400, 20


def levels(number):
    return (
        np.random.default_rng([3, number]).normal(80 + number % 9, 4, SHIFT).round(1).clip(0, 110)
    )


def write(path, shifts):
    with RecordWriter(path) as writer:
        writer.describe("campaign", "UTC")
        for number in range(shifts):
            day, badge = divmod(number, DOSIMETERS)
            start, name, heard = START + day * DAY, f"badge-{badge}", levels(number)
            who = {"employee": f"Employee {number % 250}", "job": f"job {number % 4}"}
            own = {"instrument": name, "author": "benchmark"}
            marks = [
                Entry("shift", start, start + SHIFT, facts=who, **own),
                Entry("calibration", start - 600, level=114.0, **own),
                Entry("calibration", start + SHIFT + 600, level=114.1, **own),
                Entry("event", start, start + 3600, note="switching", **own),
                Entry("event", start + 3600, start + SHIFT, note="in the cab", **own),
            ]
            rows = Series.of(start + np.arange(SHIFT), 1, {"LAS": heard, "LASmax": heard + 1})
            with writer.transaction():
                writer.append(name, rows)
                for mark in marks:
                    writer.add_mark(mark)


def judge(path, shifts):
    began = time.perf_counter()
    command = [*COMMAND, "evaluate", "exposure", str(path), "--json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE)
    findings = json.load(process.stdout)["findings"]
    usage = os.wait4(process.pid, 0)[2]
    wall = time.perf_counter() - began
    doses = [100 * (2 ** ((x[x >= 80] - 90) / 5)).sum() / SHIFT for x in map(levels, range(shifts))]
    found = sorted(each["values"]["dose"] for each in findings)
    np.testing.assert_allclose(found, sorted(doses), atol=0.006)
    print(
        f"{shifts:,} shifts: {usage.ru_utime + usage.ru_stime:.1f} s of CPU, {wall:.1f} s in all, "
        f"{usage.ru_maxrss / 1024:.0f} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shifts", type=int, default=1000)
    parser.add_argument("--record", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        record = given.record or Path(folder, "campaign.db")
        if not record.exists():
            write(record, given.shifts)
        judge(record, given.shifts)

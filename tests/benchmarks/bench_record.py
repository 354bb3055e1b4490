"""The record's size, and how fast a year of 1-second rows is read.

    python -m tests.benchmarks.bench_record [--year PATH] [--full] [--seals]

The year takes 1.4 GB. `--year` keeps it at PATH, and uses it again if it is there. `--full`
writes it a quarter of an hour at a time, as the daemon seals it, and also verifies and copies it.
`--seals` measures only what checking the seals costs, on a month.
"""

import argparse
import json
import math
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from railnoised import Flag, RecordWriter, Series
from tests.benchmarks.bench_import import COMMAND, DAY, run

ZONE = ZoneInfo("America/Chicago")
FIRST_DAY = datetime(2025, 1, 1, tzinfo=ZONE)
START = int(FIRST_DAY.timestamp())
DAYS = 365
MONTH = 30
QUARTER = 900
SHIFT = 8 * 3600
ABOVE_LAEQ = {
    **{"LAeq": 0, "LCeq": 9, "LZeq": 12, "LAF": 0},
    **{"LAS": 0, "LAFmax": 4, "LASmax": 2, "LCpeak": 25},
}


@lru_cache(maxsize=3)
def day_of_rows(number, flags=Flag.NONE):
    """Eight levels from a polled meter, whose seconds last from 0.97 to 1.03 s."""
    random = np.random.default_rng([7, number])
    level = 42 + random.uniform(0, 8) + random.gamma(2, 2, DAY)
    values = {
        name: np.round(level + above + random.uniform(0, 1, DAY), 2)
        for name, above in ABOVE_LAEQ.items()
    }
    seconds = 1 + random.choice([-1, 1], DAY) * random.integers(1, 31, DAY) / 1000
    return Series.of(START + number * DAY + np.arange(DAY), 1, values, seconds=seconds, flags=flags)


def write(path, days, *, rows_per_append, rows_per_seal, flags=Flag.NONE):
    with RecordWriter(path) as writer:
        writer.describe("bunkhouse", ZONE.key)
        for number in range(days):
            rows = day_of_rows(number, flags)
            with writer.transaction():
                for first in range(0, DAY, rows_per_append):
                    stop = first + rows_per_append
                    writer.append("bedside", rows.take(slice(first, stop)), displace=True)
                    if stop % rows_per_seal == 0:
                        writer.roll_up(rows.end[stop - 1] - 5)
                        writer.seal()


def brute_force():
    """Each day's LAeq and each night's Leq(8), from the seeds and without the record."""

    def energy_and_seconds(start, end):
        first, last = (int(moment.timestamp()) - START for moment in (start, end))
        days = [day_of_rows(number) for number in range(first // DAY, (last - 1) // DAY + 1)]
        inside = slice(first % DAY, first % DAY + last - first)
        levels = np.concatenate([day["LAeq"] for day in days])[inside]
        seconds = np.concatenate([day.seconds for day in days])[inside]
        return 10 ** (levels / 10) * seconds, seconds

    days, nights = {}, {}
    for midnight in (FIRST_DAY + timedelta(days=number) for number in range(DAYS)):
        energy, seconds = energy_and_seconds(midnight, midnight + timedelta(days=1))
        days[midnight.isoformat()] = 10 * math.log10(energy.sum() / seconds.sum())
        if len(days) < DAYS:
            start, end = ((midnight + timedelta(hours=h)).astimezone(UTC) for h in (22, 30))
            # When the clocks change, a night of nine hours is judged by its loudest eight, and one
            # of seven by the loudest eight that hold it.
            lacking = max(timedelta(seconds=SHIFT) - (end - start), timedelta(0))
            night = energy_and_seconds(start - lacking, end + lacking)
            energy, seconds = (np.r_[0, np.cumsum(each)] for each in night)
            means = (energy[SHIFT:] - energy[:-SHIFT]) / (seconds[SHIFT:] - seconds[:-SHIFT])
            nights[midnight.date().isoformat()] = 10 * math.log10(means.max())
    return {"days": days, "nights": nights}


def apart(*words):
    """Do a job in a process of its own, since a child's peak memory starts at its parent's."""
    return run(sys.executable, "-m", __spec__.name, "--job", *words)


def do_job(name, path=None):
    if name == "brute-force":
        print(json.dumps(brute_force()))
    elif name == "month":
        write(path, MONTH, rows_per_append=QUARTER, rows_per_seal=QUARTER)
    elif name == "size":
        write(path, 3, rows_per_append=10, rows_per_seal=QUARTER, flags=Flag.UNSYNCHRONISED)
    else:
        rows = QUARTER if name == "quarters" else DAY
        write(path, DAYS, rows_per_append=rows, rows_per_seal=rows)


def best(times, *words):
    any_verdict = ("sh", "-c", '"$@"; [ $? -ne 2 ]', "sh")
    runs = [run(*any_verdict, *COMMAND, *words) for _ in range(times)]
    return min(runs, key=lambda each: each[1].seconds)


def largest_difference(found, expected):
    assert found.keys() >= expected.keys(), sorted(expected.keys() - found.keys())
    worst = max(abs(found[key] - level) for key, level in expected.items())
    assert worst <= 0.0051, f"differs from brute force by {worst} dB"  # JSON has two decimals
    return f"{len(expected)} within {worst:.4f} dB of brute force"


def read_year(year):
    expected = json.loads(apart("brute-force")[0])
    output, cost = best(3, "levels", year, "--every", "1d", "--json")
    found = {day["start"]: day["LAeq"] for day in json.loads(output)}
    print(f"daily levels: {cost}; target 2 s; {largest_difference(found, expected['days'])}")

    judge = ("evaluate", "sleeping-quarters", year, "--json")
    output, cost = best(1, *judge, "--set", "hours=22:00-06:00")
    found = {night_of(each): each["values"]["leq8"] for each in json.loads(output)["findings"]}
    agreement = largest_difference(found, expected["nights"])
    print(f"every night's Leq(8): {cost}; target 15 s and 300 MB; {agreement}")

    output, cost = best(3, *judge, "--from", "2025-07-01T22:00", "--to", "2025-07-02T06:00")
    (finding,) = json.loads(output)["findings"]
    assert abs(finding["values"]["leq8"] - expected["nights"]["2025-07-01"]) <= 0.0051
    print(f"one night's verdict: {cost.seconds:.2f} s ({cost.cpu:.2f} s of CPU); target 1 s")


def scan(path):
    """The CPU time of SQLite's own pass over every value, best of three."""
    times = []
    with closing(sqlite3.connect(path)) as connection:
        columns = [row[1] for row in connection.execute("PRAGMA table_info(raw_bedside)")]
        totals = ", ".join(f"total({name})" for name in columns)
        for _ in range(3):
            began = time.process_time()
            connection.execute(f"SELECT {totals} FROM raw_bedside").fetchall()
            times.append(time.process_time() - began)
    return min(times)


def check_seals(month):
    """In scans. Starting the program is taken off, since a year would not feel it."""
    apart("month", month)
    unit = scan(month)
    print(f"one scan of a month, sealed every 15 minutes: {unit:.2f} s of CPU")
    nights = ("evaluate", "sleeping-quarters", month, "--json", "--set", "hours=22:00-06:00")
    for name, words, target in (("verify", ("verify", month), 3), ("every night", nights, 1.2)):
        whole = best(1, *words)[1]
        start = best(1, *words, "--from", "2025-01-01T22:00", "--to", "2025-01-01T22:01")[1]
        cpu, wall = (whole.cpu - start.cpu) / unit, (whole.seconds - start.seconds) / unit
        print(f"{name}: {cpu:.1f} scans of CPU, {wall:.1f} by the clock; target {target}")


def night_of(finding):
    return (datetime.fromisoformat(finding["start"]) - timedelta(hours=12)).date().isoformat()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--year", type=Path, metavar="PATH")
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--seals", action="store_true")
    parser.add_argument("--job", nargs="+", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.job:
        do_job(*options.job)
        return
    with tempfile.TemporaryDirectory() as folder:
        check_seals(Path(folder, "month.db"))
    if options.seals:
        return
    cost = best(5, "--help")[1]
    print(f"railnoised --help: {cost.seconds:.2f} s ({cost.cpu:.2f} s of CPU); target 0.3 s")
    with tempfile.TemporaryDirectory() as folder:
        apart("size", small := Path(folder, "size.db"))
        print(f"bytes per second stored: {small.stat().st_size / (3 * DAY):.1f}; target 45")
        year = options.year or Path(folder, "year.db")
        if not year.exists():
            partial = year.with_name(f"{year.name}.partial")  # a broken run is never reused
            print(f"writing the year: {apart('quarters' if options.full else 'days', partial)[1]}")
            partial.rename(year)
        print(f"bytes per second in the year: {year.stat().st_size / (DAYS * DAY):.1f}")
        read_year(year)
        if options.full:
            print(f"verify: {run(*COMMAND, 'verify', year)[1]}")
            print(f"backup: {run(*COMMAND, 'backup', year, Path(folder, 'copy.db'))[1]}")


if __name__ == "__main__":
    main()

"""Import 30 days of 1-second rows and summarize them by day.

    python -m tests.benchmarks.bench_import [--peer PYTHON] [--pandas PYTHON] [--full]

PYTHON belongs to a virtual environment, outside the project, that has noisemonitor 1.0 or
pandas. pandas only reads the file and its timestamps, and stores nothing.
`--full` also imports 300 days, which needs about 3 GB in the temporary folder.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

DAY = 86400
COMMAND = [sys.executable, "-m", "railnoised"]

# The data is made by a process of its own, since a child's peak memory starts at its parent's.
MAKE = """
import json, sys
import numpy as np
random, expected = np.random.default_rng(7), []
with open(sys.argv[1], "w") as file:
    file.write("datetime,LAeq\\n")
    for day in np.datetime64("2025-01-01T00:00:00") + np.arange(int(sys.argv[2])) * 86400:
        stamps = (day + np.arange(86400)).astype(str).tolist()
        levels = np.round(45 + random.gamma(2, 2.5, 86400), 6)
        expected.append(10 * np.log10(np.mean(10 ** (levels / 10))))
        rows = (f"{stamp},{level:.6f}\\n" for stamp, level in zip(stamps, levels.tolist()))
        file.write("".join(rows).replace("T", " "))
print(json.dumps(expected))
"""
PEER = """
import sys
import noisemonitor
table = noisemonitor.load(sys.argv[1], datetimeindex=0, valueindexes=1, header=0, sep=",")
print(len(noisemonitor.summary.periodic(table, freq="D")))
"""
PANDAS = """
import sys, time
import pandas
began = time.process_time()
table = pandas.read_csv(sys.argv[1], index_col=0, parse_dates=True)
assert isinstance(table.index, pandas.DatetimeIndex)
print(len(table), time.process_time() - began)
"""


class Cost(NamedTuple):
    seconds: float
    cpu: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.1f} s ({self.cpu:.1f} s of CPU), {self.megabytes:.0f} MB"


def run(*words):
    """A command's output, and what it cost together with its children."""
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, stderr=errors)
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        errors.seek(0)
        assert status == 0, errors.read()
    cpu = usage.ru_utime + usage.ru_stime
    return output, Cost(time.perf_counter() - began, cpu, usage.ru_maxrss / 1024)


def ours(folder, days):
    table, record = folder / f"{days}.csv", folder / f"{days}.db"
    expected = json.loads(run(sys.executable, "-c", MAKE, table, days)[0])
    _, importing = run(*COMMAND, "import", record, table, "--timezone", "UTC")
    output, summarising = run(*COMMAND, "levels", record, "--every", "1d", "--json")
    levels = [day["LAeq"] for day in json.loads(output)]
    assert all(abs(got - want) < 0.01 for got, want in zip(levels, expected, strict=True))
    total = Cost(
        importing.seconds + summarising.seconds,
        importing.cpu + summarising.cpu,
        max(importing.megabytes, summarising.megabytes),
    )
    print(f"{days} days, {days * DAY:,} rows: import {importing}; by day {summarising}")
    print(f"  together {total}   [target: at most 200 MB]")
    return table, total, importing


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", metavar="PYTHON")
    parser.add_argument("--pandas", metavar="PYTHON")
    parser.add_argument("--full", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        table, month, importing = ours(Path(name), 30)
        if arguments.pandas:
            output, peer = run(arguments.pandas, "-c", PANDAS, table)
            rows, reading = map(float, output.split())
            assert rows == 30 * DAY, output
            print(f"pandas: {peer}, of which {reading:.1f} s of CPU in read_csv")
            print(
                f"  the import takes {importing.cpu / peer.cpu:.1f} times its CPU, and "
                f"{importing.cpu / reading:.1f} times that of read_csv alone   [target: at most 4]"
            )
        else:
            print("pandas: not run; name its Python with --pandas")
        if arguments.peer:
            output, peer = run(arguments.peer, "-c", PEER, table)
            assert output.split()[-1] == b"30", output
            print(f"noisemonitor: {peer}")
            print(
                f"  railnoised is {peer.seconds / month.seconds:.1f} times as fast "
                f"({peer.cpu / month.cpu:.1f} by CPU)   [target: at least 6]"
            )
        else:
            print("noisemonitor: not run; name its Python with --peer")
        if arguments.full:
            _, long, _ = ours(Path(name), 300)
            print(
                f"  ten times the rows take {long.seconds / month.seconds:.1f} times as long "
                f"({long.cpu / month.cpu:.1f} by CPU) and {long.megabytes / month.megabytes:.2f} "
                "times the memory   [target: about 10 and 1]"
            )


if __name__ == "__main__":
    main()

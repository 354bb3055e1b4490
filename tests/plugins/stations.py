"""Stations and collectors for tests, and a comparison of records that uses only SQLite."""

import asyncio
import sqlite3
import subprocess
import time
from contextlib import asynccontextmanager, closing, contextmanager, suppress

import numpy as np

from railnoised import (
    Combine,
    Entry,
    Event,
    Flag,
    Identity,
    Quantity,
    Record,
    RecordWriter,
    Series,
    Span,
    iso_time,
)
from railnoised_plugins.mqtt.connection import Message
from railnoised_plugins.mqtt.protocol.encoding import encode
from railnoised_plugins.outputs.mqtt.output import MqttOutput
from railnoised_plugins.outputs.mqtt.streams import Streams
from tests.plugins.servers import toml
from tests.support import COMMAND, cli, wait_for

T0 = 1_742_680_800  # 2025-03-22T22:00:00Z
ORIGIN = "0123456789ab"
ODD_NAME = "mast/+/# é'"


def seconds(first, count, level=40.0):
    """Rows whose level tells their second."""
    offsets = np.arange(first, first + count)
    return Series.of(T0 + offsets, 1, {"LAeq": level + offsets % 2000 / 100})


def new_station(path, name="camp-1"):
    writer = RecordWriter(path)
    writer.describe(name, "America/Chicago")
    return writer


def fill(writer):
    """Some of everything that a record can hold."""
    writer.add_event(Event("start", T0 + 0.123456789, "Started."))
    meter = Identity(maker="NTi Audio", model="XL2", serial="A2A-1", settings={"range": "mid"})
    writer.add_identity("bedside", meter, T0)
    writer.append("bedside", seconds(0, 100))
    writer.append("bedside", seconds(200, 100))
    writer.seal()
    odd = Series.of(
        T0 + np.array([300, 301, 302.5, 310]),
        [1, 1.5, 0.125, 900],
        {"LAeq": [45.33, np.nan, 250.0, -3.5], "LCpeak": [np.nan, 140.01, 99.0, np.nan]},
        seconds=[1.002, 1.5, 0.1, 899],
        flags=[Flag.OVERLOAD | Flag.UNSYNCHRONISED, 0, 0, Flag.CALIBRATION],
    )
    writer.append("bedside", odd)
    writer.append("bedside", seconds(120, 30, level=60))  # into a hole
    writer.add_import("hole.txt", "ab" * 32, "nti-xl2", "bedside", Span(T0 + 120, T0 + 150), ["x"])
    for level in (70, 70, 71):  # a clock that is set back more than once
        writer.append("bedside", seconds(10, 3, level), displace=True)
    shake = Quantity("shake", "mm/s", Combine.MAXIMUM, 5, (0, np.inf))
    values = {"shake": [0.00001, 12.5], "wind_speed": [3.001, 0]}
    writer.append(ODD_NAME, Series.of([T0 - 86400 * 40, T0], 60, values, declared=[shake]))
    writer.add_identity("bedside", Identity(model="XL2", serial="A2A-2"), T0 + 50)
    text = "'); DROP TABLE x; \x00\x1b[31m \\u0000 🚂"
    data = {"text": text + "\udc80", "key\udc80": [1, 2.0, None, {"a": 1e22}]}
    writer.add_event(Event("passage", T0 + 5.5, text, end=T0 + 9, instrument=ODD_NAME, data=data))
    first = writer.add_mark(Entry("exclude", T0, T0 + 20, author="A. Inspector", note=text))
    writer.add_mark(Entry("calibration", T0, level=94.0, author="B", facts={"position": 1}))
    writer.add_mark(Entry("exclude", T0, T0 + 10, author="A. Inspector", amends=first.id))
    writer.seal()


def contents(path):
    """Every stored row and log entry, as plain SQL finds them."""
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
        database.row_factory = sqlite3.Row

        def table(query):
            found = map(dict, database.execute(query))
            return [{name: v for name, v in row.items() if v is not None} for row in found]

        found = {name: table(f"SELECT * FROM {name}") for name in ("events", "marks", "identities")}
        found["imports"] = table("SELECT * FROM imports")
        found["station"] = table("SELECT name, timezone FROM station ORDER BY id DESC LIMIT 1")
        found["quantities"] = table(
            "SELECT instrument, name, unit, combine, decimals, plausible_low, plausible_high "
            "FROM quantities ORDER BY 1, 2"
        )
        found["displaced"] = table(
            'SELECT instrument, time, duration, seconds, flags, "values" FROM displaced '
            "ORDER BY 1, 2, 6"
        )
        for instrument in table("SELECT * FROM instruments"):
            found[instrument["name"]] = table(f'SELECT * FROM "{instrument["row_table"]}"')
        return found


def collector_file(folder, broker_keys, place, name="collector.toml"):
    path = folder / name
    path.write_text(toml("broker", broker_keys) + toml("collector", place))
    return path


def collected(file, place, station="camp-1"):
    """The path of a record with all that has been collected of a station."""
    if "records" in place:
        return f"{place['records']}/{station}.db"
    path = file.parent / f"pulled-{time.monotonic_ns()}.db"
    result = cli("pull", file, station, path)
    assert result.exit_code == 0, result.output
    return path


@contextmanager
def collecting(file, *arguments):
    """The real collector, once it is subscribed. Its standard error goes to `process.log`."""
    log = file.with_suffix(".log")
    with log.open("w") as stderr:
        process = subprocess.Popen([*COMMAND, "collect", file, *arguments], stderr=stderr)
    process.log = log
    try:
        wait_for(lambda: "Collecting" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield process
    finally:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()


def messages_of(record, origin=ORIGIN, cells=30, station="camp-1"):
    """A whole record as small messages, its status last."""
    streams, messages = Streams(record), []
    counts = streams.counts()
    for stream, count in counts.items():
        done = 0
        while done < count:
            payload, done = streams.piece(origin, stream, done + 1, count, cells)
            messages.append(Message(f"railnoised/{station}/{stream}", payload))
    return [*messages, status_message(counts, origin, station)]


def status_message(counts, origin=ORIGIN, station="camp-1", **changes):
    fields = {
        "origin": origin,
        "time": iso_time(T0),
        "timezone": "America/Chicago",
        "healthy": True,
        **{key: [] for key in ("problems", "instruments", "alerts", "watches")},
        "counts": counts,
        "sent": {stream: [[1, count]] for stream, count in counts.items()},
    }
    return Message(f"railnoised/{station}/status", encode(**fields | changes))


class RecordFeed:
    """What the daemon lends an output, over a record that the test writes to."""

    def __init__(self, writer):
        self.writer, self.record = writer, Record(writer.path)
        self.cursor = self.record.state("output")
        self.alerts, self.watches, self.problems = [], [], []

    async def save(self, cursor):
        self.writer.save_state("output", cursor)
        self.cursor = self.record.state("output")

    async def changed(self):
        await asyncio.sleep(0.02)

    async def add_event(self, event):
        self.writer.add_event(event)

    def status(self):
        return {
            "time": iso_time(time.time()),
            "healthy": True,
            "problems": [],
            "instruments": [{"name": "bedside", "state": "logging"}],
            "alerts": list(self.alerts),
            "watches": self.watches,
        }

    def report(self, problem):
        self.problems.append(problem)

    def alert(self, key, message, kind="alert"):
        data = {"key": key, "type": key.partition(":")[0]}
        self.alerts = [each for each in self.alerts if each["key"] != key]
        if kind == "alert":
            self.alerts.append({**data, "message": message, "since": iso_time(T0)})
        self.writer.add_event(Event(kind, T0, message, instrument="bedside", data=data))


def output(broker, **changes):
    return MqttOutput.parse(broker.keys(**{"every": 0.1} | changes), "[outputs.mqtt]")


@asynccontextmanager
async def running(work):
    """Run a coroutine during the block. If it fails, so does the block."""
    async with asyncio.TaskGroup() as group:
        task = group.create_task(work)
        yield task
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def until(condition, what="the condition"):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(0.02)
    return value

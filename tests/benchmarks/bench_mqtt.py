"""MQTT: catching up, 500 stations into PostgreSQL, and bytes on the wire.

Everything runs on loopback, through Mosquitto as contrib sets it up: TLS, logins, access rules.
"""

import asyncio
import os
import resource
import socket
import struct
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import AsyncExitStack
from pathlib import Path

import numpy as np

from railnoised import Record, Span, iso_time
from railnoised_drivers.simulator.driver import Simulator
from railnoised_plugins.collector.settings import read_settings
from railnoised_plugins.collector.stores.factory import open_store
from railnoised_plugins.mqtt.broker import Broker
from railnoised_plugins.mqtt.connection import connect
from railnoised_plugins.mqtt.protocol.rows import encode_rows
from tests.plugins.servers import USERS, Mosquitto, query, running_postgres
from tests.plugins.stations import (
    T0,
    RecordFeed,
    collected,
    collecting,
    collector_file,
    contents,
    new_station,
    output,
    running,
    status_message,
)

DAY = 86400
STATIONS, RECORD_STATIONS, LOAD_SECONDS = 500, 200, 30
HEADERS = 52  # IPv4 and TCP with timestamps, on each segment
SEGMENT = 1400
WATCH = {
    "rule": "sleeping-quarters",
    "instrument": "bedside",
    "finding": {
        "subject": "Night of 2025-03-22",
        "verdict": "pass",
        "values": {"leq8": 45.33, "limit": 55.0, "coverage": 1.0},
        "checks": [],
    },
}


def meter(start, count):
    """A meter's rows, with eight levels each."""
    return Simulator(plays="bedside").series(Span(start, start + count))


def cpu_seconds(pid):
    """A process's CPU time, with that of its children."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except FileNotFoundError:
        return 0
    own = sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")
    return own + sum(map(cpu_seconds, children))


def memory_mb(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) / 1000 for line in lines if line.startswith("VmHWM"))


def wire_bytes(port):
    """TCP's bytes and segments so far, both ways, on this process's connection to a port."""
    for descriptor in map(int, os.listdir("/proc/self/fd")):  # noqa: PTH208
        try:
            if not Path(f"/proc/self/fd/{descriptor}").is_socket():
                continue
            with socket.socket(fileno=os.dup(descriptor)) as each:
                if each.getpeername() == ("127.0.0.1", port):
                    info = each.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 160)
                    acknowledged, received, sent, arrived = struct.unpack_from("QQII", info, 120)
                    return np.array([acknowledged + received, sent + arrived])
        except OSError:
            continue
    raise AssertionError("no connection to the broker")


def on_the_wire(counted):
    payload, segments = counted
    # Loopback's segments are huge; a real link needs more, each with its acknowledgement.
    return payload + HEADERS * max(segments, 2 * payload / SEGMENT)


async def poll(condition, seconds=150):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up"
        await asyncio.sleep(0.1)


async def catch_up(folder, broker, place, label):
    file = collector_file(folder, broker.keys(), place | {"patience": "1h"})
    store = open_store(read_settings(file).collector)
    with new_station(folder / "station.db") as writer, collecting(file, "--name", label):
        for piece in Span(T0, T0 + DAY).pieces(300):
            with writer.transaction():
                writer.append("bedside", meter(piece.start, 300))
                writer.seal()
        began = time.monotonic()
        async with running(output(broker).run(RecordFeed(writer))):
            await poll(lambda: [each.backlog for each in store.stations()] == [0])
            took, size = time.monotonic() - began, on_the_wire(wire_bytes(broker.port))
        assert contents(collected(file, place))["bedside"] == contents(writer.path)["bedside"]
    print(f"A day's backlog into {label}: {took:.1f} s (target 30 s), {size / 1e6:.1f} MB")
    broker.stop()
    broker.wipe()
    broker.start()


async def bytes_a_day(folder, broker):
    """The real output, sending five minutes' messages twenty times as fast as they are due."""
    for every in (1, 10, 60):
        with new_station(folder / f"every-{every}.db") as writer:
            feed, ticks, rows = RecordFeed(writer), asyncio.Queue(), meter(T0, 301)
            feed.changed = Ticks(ticks).wait
            writer.append("bedside", rows.take(slice(1)))
            async with running(output(broker, status_every="1h").run(feed)):
                await poll(lambda feed=feed: feed.problems)
                await asyncio.sleep(0.3)
                before = wire_bytes(broker.port)
                for first in range(1, 301, every):
                    writer.append("bedside", rows.take(slice(first, first + every)))
                    if first == 1:  # the daemon seals less often than this
                        writer.seal()
                    if first % 60 == 1:  # a change of verdict stands in for the minute's status
                        finding = WATCH["finding"] | {"verdict": ("pass", "fail")[first // 60 % 2]}
                        feed.watches = [WATCH | {"finding": finding}]
                    ticks.put_nowait(None)
                    await ticks.join()
                    await asyncio.sleep(0.05)  # for TCP's delayed acknowledgement
                size = on_the_wire(wire_bytes(broker.port) - before) * DAY / 300
        print(f"On the wire with every = {every} s: {size / 1e6:.1f} MB a day for each station")


class Ticks:
    """Stands in for `changed`, and tells the sender when the output has dealt with a change."""

    def __init__(self, queue):
        self._queue, self._taken = queue, False

    async def wait(self):
        if self._taken:
            self._taken = False
            self._queue.task_done()
        await self._queue.get()
        self._taken = True


def send_load(keys, count, start):
    asyncio.run(stations(keys, count, start))


async def stations(keys, count, start):
    """Each has its own connection, and sends each second's row within 0.1 s of its end."""
    broker, rows = Broker.parse(keys, ""), meter(start, LOAD_SECONDS)
    payloads = [encode_rows("0" * 12, n + 1, rows.take(slice(n, n + 1))) for n in range(len(rows))]

    async def station(number, name, connection):
        for second, payload in enumerate(payloads):
            await asyncio.sleep(start + second + 1 + 0.1 * number / count - time.time())
            await connection.send(f"railnoised/{name}/readings/bedside", payload)
            if second == number % 60:
                counts = {"readings/bedside": second + 1}
                status = status_message(counts, "0" * 12, name, time=iso_time(time.time()))
                await connection.send(status.topic, status.payload)

    async with AsyncExitStack() as stack:
        names = [f"load-{number}" for number in range(count)]
        links = [await stack.enter_async_context(connect(broker, n, default_user=n)) for n in names]
        for name, link in zip(names, links, strict=True):
            status = status_message({}, "0" * 12, name)
            await link.send(status.topic, status.payload)
        assert time.time() < start, "the stations took too long to connect"
        await asyncio.gather(*map(station, range(count), names, links))


def load(folder, broker, place, label, count, stored, server=None):
    """Lag is from the end of a second until every station's row for it can be read."""
    file = collector_file(folder, broker.keys(), place)
    with collecting(file, "--name", label) as collector, ProcessPoolExecutor(1) as pool:
        start = round(time.time()) + 15
        sending = pool.submit(send_load, broker.keys(), count, start)
        time.sleep(start - time.time())
        watched = {"collector": collector.pid, "Mosquitto": broker.process.pid}
        watched |= {"PostgreSQL": server.process.pid} if server else {}
        before = {name: cpu_seconds(pid) for name, pid in watched.items()}
        lags = []
        while len(lags) < LOAD_SECONDS:
            assert time.time() < start + LOAD_SECONDS + 60, sending.exception(0)
            if time.time() > start + len(lags) + 1 and stored(start + len(lags)):
                lags.append(time.time() - (start + len(lags) + 1))
            else:
                time.sleep(0.2)
        used = {
            name: (cpu_seconds(pid) - before[name]) / LOAD_SECONDS for name, pid in watched.items()
        }
        sending.result()
        print(
            f"{count} stations into {label}: lag {np.median(lags):.1f} s median, "
            f"{max(lags):.1f} s worst{' (target 5 s)' if server else ''}"
        )
        print(
            "  share of a core:", ", ".join(f"{name} {share:.0%}" for name, share in used.items())
        )
        print(f"  collector's memory: {memory_mb(collector.pid):.0f} MB")
    broker.stop()
    broker.wipe()
    broker.start()


def load_postgres(folder, broker, server):
    import psycopg

    url = server.new_database()
    with psycopg.connect(url, autocommit=True) as database:

        def stored(second):
            statement = (
                "SELECT count(*) FROM railnoised.readings WHERE time = to_timestamp(%s) "
                "AND instrument_id = ANY (ARRAY(SELECT id FROM railnoised.instruments))"
            )
            return database.execute(statement, [second]).fetchone()[0] == STATIONS

        load(folder, broker, {"postgres": url}, "PostgreSQL", STATIONS, stored, server)


def load_records(folder, broker):
    done = dict.fromkeys(range(RECORD_STATIONS), 0)

    def stored(second):
        for number in (number for number, end in done.items() if end <= second):
            path = folder / "many" / f"load-{number}.db"
            if not path.exists():
                return False
            with Record(path) as record:
                done[number] = extent.end if (extent := record.extent()) else 0
            if done[number] <= second:
                return False
        return True

    load(folder, broker, {"records": str(folder / "many")}, "records", RECORD_STATIONS, stored)


def main():
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 8192), most))
    users = (*USERS, *(f"load-{number}" for number in range(STATIONS)))
    with (
        tempfile.TemporaryDirectory() as scratch,
        Mosquitto(Path(scratch) / "broker", users=users) as broker,
        running_postgres(durable=True) as server,
    ):

        def folder():
            return Path(tempfile.mkdtemp(dir=scratch))

        asyncio.run(catch_up(folder(), broker, {"records": str(folder())}, "records"))
        url = server.new_database()
        asyncio.run(catch_up(folder(), broker, {"postgres": url}, "PostgreSQL"))
        ((size,),) = query(url, "SELECT pg_total_relation_size('railnoised.readings_2025_03')")
        print(f"In PostgreSQL: {size / DAY:.0f} bytes a row, with its index")
        load_postgres(folder(), broker, server)
        load_records(folder(), broker)
        asyncio.run(bytes_a_day(folder(), broker))


if __name__ == "__main__":
    main()

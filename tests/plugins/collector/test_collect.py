"""Station, broker and collector together, as real processes that get killed."""

import json
import re
import signal
import subprocess
import time
from contextlib import ExitStack
from datetime import datetime

import pytest

from railnoised import Record
from tests.plugins.servers import PASSWORD, query, toml
from tests.plugins.stations import (
    RecordFeed,
    collected,
    collecting,
    collector_file,
    contents,
    fill,
    new_station,
    output,
    running,
    seconds,
    until,
)
from tests.support import ROOT, cli, cli_json, daemon, refusal, wait_for


def station_file(folder, keys):
    path = folder / "station.toml"
    path.write_text(
        toml("station", {"name": "camp-1", "record": "station.db", "timezone": "America/Chicago"})
        + toml("instruments.bedside", {"driver": "simulator"})
        + toml("outputs.mqtt", {"status_every": 1, **keys})
        + toml("[watch]", {"rule": "sleeping-quarters", "instrument": "bedside"})
    )
    return path


def logged(record):
    with Record(record) as reading:
        return sum(stretch.rows for stretch in reading.stretches())


def log_more(record, count=1):
    wanted = logged(record) + count
    wait_for(lambda: logged(record) >= wanted, what="more rows")


def caught_up(file, since):
    """Whether the collector has all that the station had at a status after this time."""
    return any(
        each["backlog"] == 0 and datetime.fromisoformat(each["status_time"]).timestamp() > since
        for each in cli_json("fleet", file)
    )


def test_nothing_is_lost_whatever_is_killed(broker, postgres, tmp_path):
    """Two collectors, one of each kind, go through it all side by side."""
    record = tmp_path / "station.db"
    with new_station(record) as writer:
        fill(writer)
    station = station_file(tmp_path, broker.keys())
    places = [{"records": str(tmp_path / "stations")}, {"postgres": postgres.new_database()}]
    files = [
        collector_file(
            tmp_path, broker.keys(username=user), place | {"patience": 0.5}, f"{user}.toml"
        )
        for user, place in zip(("collector", "collector-2"), places, strict=True)
    ]

    def settle():
        now = time.time()
        wait_for(lambda: all(caught_up(file, now) for file in files), 120, "the collectors")

    with ExitStack() as stack:

        def start_collectors():
            return [stack.enter_context(collecting(file)) for file in files]

        def kill(*processes):
            for process in processes:
                process.kill()
                process.wait()

        collectors, logger = start_collectors(), stack.enter_context(daemon(station))
        settle()

        broker.stop()
        log_more(record)
        broker.start()
        settle()

        kill(*collectors)
        log_more(record)
        collectors = start_collectors()
        settle()

        kill(logger)
        wait_for(lambda: all(cli_json("fleet", file)[0]["state"] == "offline" for file in files))
        logger = stack.enter_context(daemon(station))
        settle()

        # The broker takes rows and a mark for collectors that are away, and then loses them.
        kill(*collectors)
        assert cli("mark", record, "note", "--note", "lost once").exit_code == 0
        log_more(record, 3)
        broker.stop(signal.SIGTERM)
        assert (broker.folder / "mosquitto.db").exists()
        broker.wipe()
        broker.start()
        collectors = start_collectors()
        settle()
        # Both get what is sent again, whichever of them asks first.
        wait_for(lambda: any("Asked camp-1" in each.log.read_text() for each in collectors))

        logger.terminate()
        assert logger.wait(30) == 0
        expected = contents(record)
        for file, place in zip(files, places, strict=True):
            wait_for(lambda f=file: cli_json("fleet", f)[0]["state"] == "offline")
            wait_for(lambda f=file: cli_json("fleet", f)[0]["backlog"] == 0)
            assert contents(collected(file, place)) == expected
            assert cli_json("fleet", file)[0]["watches"][0]["rule"] == "sleeping-quarters"
    assert expected["events"][-1]["kind"] == "stop"
    assert len(expected["bedside"]) > 240
    assert [each.returncode for each in collectors] == [0, 0]
    judged = ["evaluate", "sleeping-quarters", "--instrument", "bedside", "--from", "-1h"]
    ours, theirs = (cli_json(*judged, path) for path in (record, collected(files[0], places[0])))
    assert ours["findings"][0]["values"] == theirs["findings"][0]["values"]


def test_logging_goes_on_while_the_broker_is_stalled_or_dead(broker, tmp_path):
    record = tmp_path / "station.db"
    with daemon(station_file(tmp_path, broker.keys(timeout="1h"))) as process:
        wait_for(lambda: "as camp-1" in (broker.folder / "log").read_text())
        broker.process.send_signal(signal.SIGSTOP)
        log_more(record, 2)
        broker.stop()
        log_more(record, 1)
        wait_for(lambda: "The broker at" in (cli("status", record, "--json").stdout))
        status = cli("status", record, "--json").stdout
    assert process.returncode == 0
    assert PASSWORD not in status + process.log.read_text()
    assert PASSWORD.encode() not in record.read_bytes()


def shape(value):
    """The names of the fields, but for those that depend on the station."""
    free = ("values", "counts", "sent", "data", "facts", "settings")
    if isinstance(value, dict):
        return {key: None if key in free else shape(each) for key, each in value.items()}
    return [shape(each) for each in value[:1]] if isinstance(value, list) else None


def test_mosquitto_sub_reads_what_the_docs_say(broker, tmp_path):
    page = (ROOT / "docs" / "mqtt.md").read_text()
    examples = re.findall(r"^railnoised/bunkhouse-3/(\S+) (\{.*\})$", page, re.MULTILINE)
    documented = {topic: shape(json.loads(text)) for topic, text in examples}
    assert {"readings/bedside", "status", "online", "alerts", "marks", "seals"} <= set(documented)
    with new_station(tmp_path / "station.db") as writer:
        fill(writer)
    station = station_file(tmp_path, broker.keys())
    absent = {"driver": "nmea-wind", "port": str(tmp_path / "absent"), "deadline": 1}
    station.write_text(station.read_text() + toml("instruments.mast", absent))
    heard = tmp_path / "heard"

    def unseen():
        lines = [line.split(" ", 1) for line in heard.read_text().split("\n")[:-1]]
        seen = [(topic.split("/", 2)[2], shape(json.loads(text))) for topic, text in lines]
        return [topic for topic, form in documented.items() if (topic, form) not in seen]

    command = broker.client("mosquitto_sub", "viewer", "-v", "-t", "railnoised/#")
    with heard.open("w") as stdout, subprocess.Popen(command, stdout=stdout) as subscriber:
        try:
            wait_for(lambda: "as viewer" in (broker.folder / "log").read_text())
            with daemon(station):
                wait_for(lambda: not unseen())
        finally:
            subscriber.kill()
            assert unseen() == []


async def test_collectors_share_the_load_and_outlast_the_database(broker, postgres, tmp_path):
    place = {"postgres": postgres.new_database(), "share": "fleet", "patience": "1h"}
    one, other = (
        collector_file(tmp_path, broker.keys(username=user), place, f"{user}.toml")
        for user in ("collector", "collector-2")
    )

    def count():
        return query(place["postgres"], "SELECT count(*) FROM railnoised.readings")[0][0]

    with new_station(tmp_path / "station.db") as writer, ExitStack() as stack:
        fill(writer)
        writer.append("bedside", seconds(2000, 50_000))
        collectors = [stack.enter_context(collecting(file)) for file in (one, other)]
        async with running(output(broker).run(RecordFeed(writer))):
            await until(lambda: count() == 50_236)
            postgres.stop()
            try:
                writer.append("bedside", seconds(52_000, 20_000))
                await until(lambda: all("cannot be used" in c.log.read_text() for c in collectors))
            finally:
                postgres.start()
            await until(lambda: count() == 70_236)
    assert contents(collected(one, place)) == contents(writer.path)
    received = [int(re.search(r"received: (\d+)", c.log.read_text())[1]) for c in collectors]
    assert min(received) > max(received) * 0.7
    assert all("PostgreSQL can be used again" in each.log.read_text() for each in collectors)


def test_rubbish_through_the_broker_is_counted(broker, tmp_path):
    file = collector_file(tmp_path, broker.keys(), {})
    with collecting(file) as process:
        for payload in (b"\xff", b"{}", b" " * 280_000):
            broker.publish("camp-1", "railnoised/camp-1/events", payload)
        wait_for(lambda: [each["rejected"] for each in cli_json("fleet", file)] == [3])
    assert "280000 bytes" in cli_json("fleet", file)[0]["last_rejection"]
    assert process.log.read_text().splitlines()[1:] == [
        "A message for railnoised/camp-1/events was skipped: it is not JSON.",
        "A message for railnoised/camp-1/events was skipped: it is not an object with a "
        "version 'v'. That makes 2.",
        "Stopped. Messages received: 3; skipped: 3.",
    ]
    assert (tmp_path / "stations" / "camp-1.db").exists()


def test_what_collect_refuses(broker, closed_port, tmp_path):
    (tmp_path / "wrong").write_text("hunter2")
    absent = f"postgresql://me:hunter2@127.0.0.1:{closed_port}/fleet"
    for keys, place, expected in (
        ({"password_file": "wrong"}, {}, "refused the login of 'collector'"),
        ({"ca_file": None}, {}, "certificate that is not trusted"),
        ({}, {"share": "fleet"}, "'share' needs 'postgres'"),
        ({}, {"record": "x"}, "did you mean 'records'?"),
        ({}, {"records": "wrong"}, "cannot be made"),
        ({}, {"records": "x", "postgres": absent}, "not both"),
        ({}, {"postgres": absent}, "PostgreSQL cannot be used"),
        ({}, {"postgres": "me:hunter2@host"}, "must have the form postgresql://"),
    ):
        if "postgres" in place:
            pytest.importorskip("psycopg")
        message = refusal("collect", collector_file(tmp_path, broker.keys(**keys), place))
        assert expected in message
        assert "hunter2" not in message
    file = collector_file(tmp_path, broker.keys(), {})
    assert "has no 'postgres' to pull from" in refusal("pull", file, "camp-1", tmp_path / "a.db")

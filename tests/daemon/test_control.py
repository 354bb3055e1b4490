"""The control socket, on one daemon in a folder too deep for a socket's address."""

import json
import os
import pwd
import signal
import socket
import stat
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from railnoised import Entry, InputError
from railnoised.commands import store
from railnoised.operations import control_client
from railnoised.operations.field_log.store import store_all
from railnoised.record.reader import Record
from railnoised.record.writer import RecordWriter
from tests.daemon.counting import Station, seconds, unbroken
from tests.support import COMMAND, cli, cli_json, daemon

NOTE = {"kind": "note", "start": 1e9, "note": "x", "author": "me"}
EVENT = {"kind": "odd", "time": 1e9}
RUBBISH = [
    b"",
    b"\xff\xfe",
    b"null",
    b"[]",
    b"{}",
    b"[" * 100_000,
    b'{"op": ["status"]}',
    b'{"op": "mark"}',
    b'{"op": "mark", "item": 7}',
    b'{"op": "event", "item": {"kind": "odd", "time": 1e999}}',
    *(
        json.dumps({"op": "mark", "item": NOTE | change}).encode()
        for change in (
            {"kind": "sonnet"},
            {"start": "noon"},
            {"start": float("nan")},
            {"start": 1e300},
            {"level": "94"},
            {"author": 5},
            {"author": " "},
            {"note": None},
            {"facts": [1]},
            {"amends": 10**30},
            {"amends": 99_999},
        )
    ),
    *(
        json.dumps({"op": "event", "item": EVENT | change}).encode()
        for change in ({"kind": None}, {"time": "1"}, {"end": "later"}, {"data": [1]})
    ),
]


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    station = Station(tmp_path_factory.mktemp("control") / ("deep é " * 10) / ("deeper" * 10))
    RecordWriter(station.record).close()
    if os.geteuid() == 0:
        os.chown(station.record, -1, 4242)
    with daemon(station.file, env=station.env, umask=0) as station.process:
        yield station
        station.wait_for_rows()
    assert unbroken(seconds(station.record))
    assert "Traceback" not in station.process.log.read_text()


def connected(station):
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(60)
    with control_client.socket_address(station.record) as address:
        connection.connect(address)
    return connection


def marks(station):
    with Record(station.record) as record:
        return record.marks()


def test_only_the_owner_and_the_group_of_the_record_can_open_the_socket(station):
    found = control_client.socket_path(station.record).stat()
    assert stat.S_IMODE(found.st_mode) == 0o660
    assert found.st_gid == station.record.stat().st_gid


def test_a_mark_is_committed_before_the_command_ends_even_through_a_link(station, tmp_path):
    (tmp_path / "link.db").symlink_to(station.record)
    note = 'Zoë\'s "horn"; DROP TABLE marks;\n🚂 \\'
    assert cli("mark", tmp_path / "link.db", "note", "--note", note).exit_code == 0
    assert marks(station)[-1].note == note


def test_undecodable_bytes_in_a_note_are_kept_as_escapes(station):
    store(station.record, Entry("note", 1e9, note=os.fsdecode(b"caf\xe9")))
    assert marks(station)[-1].note == "caf\\udce9"


def test_a_mark_cannot_be_backdated(station):
    before = time.time()
    control_client.ask(station.record, {"op": "mark", "item": NOTE | {"made": 1.0}})
    assert marks(station)[-1].made >= before


def test_a_table_of_marks_is_stored_whole_and_once_with_the_peers_account(station):
    before, good = len(marks(station)), [Entry("note", 2e9 + n, note="row") for n in range(3)]
    with pytest.raises(InputError, match="no mark"):
        store_all(station.record, [*good, Entry("note", 1e9, amends=10**9)])
    assert len(marks(station)) == before
    assert [len(store_all(station.record, good)) for _ in range(2)] == [3, 0]
    assert cli_json("marks", station.record)[-1]["account"] == pwd.getpwuid(os.getuid()).pw_name


def test_marks_made_at_once_are_each_stored_once(station):
    with ThreadPoolExecutor(8) as pool:
        made = list(pool.map(lambda n: store(station.record, Entry("note", n)), range(24)))
    stored = {mark.id: mark.start for mark in marks(station)}
    assert [stored[mark.id] for mark in made] == list(range(24))


@pytest.mark.parametrize("request_line", RUBBISH, ids=lambda line: ascii(line[-40:]))
def test_rubbish_gets_an_error_and_stores_nothing(station, request_line):
    before = marks(station)
    with connected(station) as connection, connection.makefile("rb") as replies:
        connection.sendall(request_line + b"\n")
        assert list(json.loads(replies.readline())) == ["error"]
    assert marks(station) == before
    assert not station.events("odd")


def test_an_oversized_mark_is_refused_for_its_size(station):
    with pytest.raises(InputError, match="too long"):
        store(station.record, Entry("note", 1e9, note="x" * 3_000_000))


def test_clients_that_say_nothing_or_leave_early_hold_nobody_up(station):
    with connected(station), connected(station) as hasty:
        hasty.sendall(b'{"op": "flush"}\n')
        hasty.close()
        assert station.status()["running"]


def test_a_mark_that_timed_out_is_not_stored_behind_its_authors_back(station):
    before = len(marks(station))
    station.process.send_signal(signal.SIGSTOP)
    try:
        os.waitpid(station.process.pid, os.WUNTRACED)
        with pytest.raises(InputError, match="did not answer"):
            control_client.ask(station.record, {"op": "mark", "item": NOTE}, timeout=0.1)
    finally:
        station.process.send_signal(signal.SIGCONT)
    with connected(station) as patient:
        patient.sendall(json.dumps({"op": "mark", "item": NOTE}).encode() + b"\n")
        patient.shutdown(socket.SHUT_WR)  # as in a shell's pipe
        assert json.loads(patient.recv(1000))["result"]
    assert len(marks(station)) == before + 1


def test_a_backup_is_sealed_up_to_its_making_and_status_knows_it(station, tmp_path):
    station.wait_for_rows()
    stored, copy = len(seconds(station.record)), tmp_path / "copy.db"
    assert cli("backup", station.record, copy).exit_code == 0
    assert cli_json("verify", copy)["rows"] >= stored
    status = cli_json("status", copy)
    assert status["problems"][0].startswith("This is a backup")
    assert (status["instruments"][0]["state"], status["disk"]["days_left"]) == ("unknown", None)
    RecordWriter(copy).close()  # it has been restored
    assert cli_json("status", copy)["instruments"][0]["state"] == "stopped"


def test_a_second_daemon_is_refused_and_leaves_the_first_alone(station):
    second = subprocess.run(
        [*COMMAND, "run", station.file],
        env=os.environ | station.env,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert second.returncode == 2
    assert second.stderr.count("\n") == 1
    assert "being written by another railnoised process" in second.stderr
    assert station.status()["pid"] == station.process.pid
    assert len(station.events("start")) == 1

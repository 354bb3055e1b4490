"""Both stores, given a station's messages in any order, with any of them lost or spoiled."""

import json
import math
import random
import re
import shutil
import time

import pytest

from railnoised import Entry, Event, Record, RecordWriter, Series, Span, iso_time
from railnoised_plugins.mqtt.connection import Message
from railnoised_plugins.mqtt.protocol.encoding import encode
from tests.plugins.collector.bench import only_postgres, only_records
from tests.plugins.servers import query
from tests.plugins.stations import (
    ODD_NAME,
    ORIGIN,
    T0,
    collected,
    collector_file,
    contents,
    fill,
    messages_of,
    new_station,
    seconds,
    status_message,
)
from tests.support import ROOT, cli, cli_json, refusal

OTHER_ORIGIN = "ba9876543210"


@pytest.fixture
def station(tmp_path):
    with new_station(tmp_path / "station.db") as writer:
        fill(writer)
        yield writer


def test_duplicates_and_reordering_are_harmless(bench, station):
    messages = messages_of(station.record) + messages_of(station.record, cells=200)
    random.Random(1).shuffle(messages)
    for first in range(0, len(messages), 7):
        bench.give(messages[first : first + 7])
    assert contents(bench.path()) == contents(station.path)
    assert len(contents(station.path)["bedside"]) == 234
    assert bench.fleet()["camp-1"]["backlog"] == bench.fleet()["camp-1"]["rejected"] == 0
    assert bench.give(messages, later=60) is None


def test_logs_keep_their_order_when_they_come_backwards(bench, station):
    for message in reversed(messages_of(station.record)):
        if "/readings/" not in message.topic:
            bench.give([message])
    bench.give([each for each in messages_of(station.record) if "/readings/" in each.topic])
    assert contents(bench.path()) == contents(station.path)


def test_asks_for_exactly_what_is_lost_and_less_often_when_that_does_not_help(bench, tmp_path):
    with new_station(tmp_path / "station.db") as writer:
        writer.append("bedside", seconds(0, 50))
        *tens, status = messages_of(writer.record)
    assert bench.give([tens[0], tens[2], tens[3], status]) is None
    assert bench.give([status], later=9) is None, "it may be on its way to another collector"
    wanted = {"v": 1, "origin": ORIGIN, "ranges": {"readings/bedside": [[11, 20], [41, 50]]}}
    assert bench.give([status], later=2) == wanted
    assert bench.fleet()["camp-1"]["backlog"] == 20
    asked = [bench.give([status], later=11) is not None for _ in range(7)]
    assert asked == [True, False, True, False, False, False, True]
    assert bench.give([tens[1], tens[4], status], later=3600) is None


def test_what_the_station_has_yet_to_send_is_backlog_but_is_not_asked_for(bench):
    status = status_message({"readings/bedside": 1000}, sent={})
    assert [bench.give([status], later=60) for _ in range(3)] == [None] * 3
    assert bench.fleet()["camp-1"]["backlog"] == 1000


def test_a_new_record_adds_to_the_old_one(bench, station, tmp_path):
    bench.give(messages_of(station.record))
    with new_station(tmp_path / "fresh.db") as fresh:
        fresh.append("bedside", seconds(299, 1, level=80))
        fresh.append("bedside", seconds(2000, 5))
        fresh.add_event(Event("start", T0 + 2000))
        note = fresh.add_mark(Entry("note", note="wrong", author="C"))
        fresh.add_mark(Entry("note", note="right", author="C", amends=note.id))
        for _ in range(2):
            assert bench.give(messages_of(fresh.record, OTHER_ORIGIN), later=60) is None
    with Record(bench.path()) as record:
        assert len(record.series("bedside")) == 234 + 5
        assert record.series("bedside", Span(T0 + 299, T0 + 300))["LAeq"] == [42.99]
        aside = [row["LAeq"][0] for row in record.displaced("bedside") if row.start[0] > T0 + 99]
        assert aside == [82.99]
        assert [event.kind for event in record.events()] == ["start", "passage", "start"]
        assert [(mark.kind, mark.note) for mark in record.marks()] == [
            ("calibration", ""),
            ("exclude", ""),
            ("note", "right"),
        ]


def test_a_restored_backup_is_noticed_and_sent_again_without_doubling(bench, tmp_path):
    path, backup = tmp_path / "station.db", tmp_path / "backup.db"
    with new_station(path) as writer:
        fill(writer)
    shutil.copy(path, backup)
    with RecordWriter(path) as writer:
        writer.add_event(Event("outage", T0 + 3000))
        bench.give(messages_of(writer.record))
    with RecordWriter(backup) as writer:
        writer.add_event(Event("recovery", T0 + 4000))
        assert bench.give(messages_of(writer.record)) == {"v": 1, "origin": ORIGIN, "afresh": True}
        assert bench.give(messages_of(writer.record, OTHER_ORIGIN)) is None
    here, there = contents(bench.path()), contents(backup)
    assert [each["kind"] for each in here.pop("events")] == [
        "start",
        "passage",
        "outage",
        "recovery",
    ]
    del there["events"]
    assert here == there


def rows(**changes):
    return encode(**{"origin": ORIGIN, "first": 1, "time": T0, "values": {"LAeq": [50]}} | changes)


def mark(**changes):
    fields = {"id": 1, "time": T0, "author": "A", "kind": "note", "note": "", "void": ""}
    fields |= dict.fromkeys(["amends", "instrument", "start", "end", "level"]) | {"facts": {}}
    return encode(origin=ORIGIN, entries=[fields | changes])


SPOILT = [
    ("readings/bedside", b"", "not JSON"),
    ("readings/bedside", b"\xff\xfe{", "not JSON"),
    ("readings/bedside", b"[" * 100_000, "not JSON"),
    ("readings/bedside", b"[1]", "version"),
    ("readings/bedside", b'{"v":2}', "upgrade railnoised"),
    ("readings/bedside", rows(pad="x" * 270_000), "the limit is 262144"),
    ("readings/bedside", rows(first=0), "first"),
    ("readings/bedside", rows(origin="a\tb"), "origin"),
    ("readings/bedside", rows(time=1e300), "time"),
    ("readings/bedside", rows(values={}), "values"),
    ("readings/bedside", rows(values={"LAeq": []}), "empty"),
    ("readings/bedside", rows(values={"LAeq": [math.nan]}), "values.LAeq"),
    ("readings/bedside", rows(values={"LAeq": ["50"]}), "values.LAeq"),
    ("readings/bedside", rows(values={"LAeq": [True]}), "values.LAeq"),
    ("readings/bedside", rows(values={"LAeq": [1], "LCeq": [1, 2]}), "differ in length"),
    ("readings/bedside", rows(values={'x"; DROP': [1]}), "not a standard or declared"),
    ("readings/bedside", rows(values={"LAeq": [1, 2]}, offset=[0, 0.5]), "overlap"),
    ("readings/bedside", rows(duration=0), "duration"),
    ("readings/bedside", rows(flags=2**40), "flags"),
    ("readings/%1B", rows(), "percent-encoded"),
    ("marks", mark(kind="party"), "an unknown kind"),
    ("marks", mark(author=" "), "author"),
    ("marks", mark(facts={"a": [math.inf]}), "not finite"),
    ("marks", mark(facts=json.loads('{"a":' * 200 + "1" + "}" * 200)), "nested"),
    ("status", status_message({}, timezone="../../etc/passwd").payload, "not a time zone"),
    ("status", status_message({}, time="0001-01-01T00:00+14:00").payload, "1900"),
    ("online", encode(online="yes"), "online"),
]


def test_damaged_messages_are_counted_and_skipped(bench):
    for topic, payload, reason in SPOILT:
        bench.give([Message(f"railnoised/camp-1/{topic}", payload)])
        assert reason in bench.store.stations()[0].standing.last_rejection
    spoilt = [Message(f"railnoised/camp-1/{topic}", payload) for topic, payload, _ in SPOILT]
    good = Message("railnoised/camp-1/readings/bedside", rows(time=T0 + 9))
    bench.give([*spoilt, good])
    assert bench.fleet()["camp-1"]["rejected"] == 2 * len(SPOILT)
    assert contents(bench.path())["bedside"] == [
        {
            "t": (T0 + 9) * 1000,
            "duration": 1000,
            "measured_minus_duration": 0,
            "flags": 0,
            "LAeq": 5000,
        }
    ]


def test_the_topic_alone_says_whose_rows_they_are(bench, tmp_path):
    names = ["camp-1", "..", "..%2F..%2Fout", "camp%2D1", "", "a%00"]
    payload = rows(station="camp-2")
    bench.give([Message(f"railnoised/{name}/readings/bedside", payload) for name in names])
    assert sorted(bench.fleet()) == ["..", "../../out", "camp-1"]
    assert len(bench.strays) == 3
    if "records" in bench.place:
        made = sorted(str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*.db"))
        assert made == [f"stations/{name}.db" for name in ("%2E.%2F..%2Fout", "%2E.", "camp-1")]


def test_fleet_shows_contact_backlog_alerts_and_verdicts(bench):
    assert "no stations" in cli("fleet", bench.file).stderr
    alert = {
        "key": "k",
        "type": "silent",
        "message": "[red]mast\x1b is\0 silent. Mend it.",
        "since": "x",
    }
    watch = {"rule": "sleeping-quarters", "verdict": "fail", "provisional": True}
    bench.now = time.time() - 7200
    bench.give([status_message({"events": 1234}, alerts=[alert], watches=[watch])])
    heard = bench.now
    bench.give([Message("railnoised/camp-1/online", encode(online=False))], later=3600)
    retained = status_message({}, station="camp-2")._replace(retain=True)
    bench.give([retained, Message("railnoised/camp-3/online", encode(online=True))], later=3600)
    fleet = bench.fleet()
    assert [each["state"] for each in fleet.values()] == ["offline", "silent", "online"]
    assert fleet["camp-1"]["last_contact"][:22] == iso_time(heard)[:22]
    assert fleet["camp-2"]["last_contact"] == "2025-03-22T22:00:00+00:00"
    line = " ".join(cli("fleet", bench.file).stdout.splitlines()[1].split())
    assert line.startswith("camp-1 offline 2 h")
    assert line.endswith("silent.")
    assert "1,234 sleeping-quarters: fail (provisional) [red]mast\\x1b is" in line


@only_records
def test_a_collected_record_takes_marks_of_its_own_and_verifies(bench, station):
    bench.give(messages_of(station.record))
    assert cli("mark", bench.path(), "note", "--note", "at the office").exit_code == 0
    note = station.add_mark(Entry("note", note="wrong", author="C"))
    station.add_mark(Entry("note", note="right", author="C", amends=note.id))
    bench.give(messages_of(station.record))
    bench.store.close()
    with Record(bench.path()) as record:
        assert [mark.note for mark in record.marks()][2:] == ["at the office", "right"]
        seal = station.record.newest_seal()
        assert record.state(f"station seal {ORIGIN} {seal.id}")["chain"] == seal.chain
    assert cli("verify", bench.path()).exit_code == 0
    assert cli_json("levels", bench.path(), "--instrument", "bedside") == cli_json(
        "levels", station.path, "--instrument", "bedside"
    )


@only_records
def test_a_record_that_the_collector_did_not_make_is_left_alone(bench, tmp_path):
    with new_station(tmp_path / "stations" / "camp-1.db") as writer:
        writer.append("bedside", seconds(100, 1))
    bench.give([Message(f"railnoised/camp-{n}/readings/bedside", rows()) for n in (1, 2)])
    assert "is another record" in bench.problems["camp-1"]
    assert len(contents(bench.path())["bedside"]) == 1
    assert list(bench.fleet()) == ["camp-2"]


@only_postgres
def test_views_and_partitions(bench, station):
    watch = {"rule": "sleeping-quarters", "verdict": "pass", "values": {"leq8": 45.33}}
    two = rows(values={"LAeq": [60, 70, 94]}, flags=[0, 0, 8], duration=[3, 1, 1])
    bench.give(messages_of(station.record))
    bench.give(
        [
            Message("railnoised/camp-2/readings/bedside", two),
            status_message({"readings/bedside": 10}, station="camp-2", watches=[watch]),
        ]
    )

    def ask(statement):
        return query(bench.place["postgres"], statement)

    ((level,),) = ask(
        "SELECT railnoised.leq(laeq, seconds) FROM railnoised.levels "
        "WHERE station = 'camp-2' AND counted"
    )
    assert level == pytest.approx(10 * math.log10((3e6 + 1e7) / 4))
    shakes = "SELECT value FROM railnoised.measurements WHERE quantity = 'shake' ORDER BY time"
    assert ask(shakes) == [(0.00001,), (12.5,)]
    assert ask("SELECT kind FROM railnoised.events ORDER BY time") == [("start",), ("passage",)]
    assert ask("SELECT station, backlog FROM railnoised.fleet ORDER BY 1") == [
        ("camp-1", 0),
        ("camp-2", 7),
    ]
    assert ask("SELECT verdict, \"values\" -> 'leq8' FROM railnoised.verdicts") == [("pass", 45.33)]
    newest = "SELECT chain FROM railnoised.seals ORDER BY number DESC LIMIT 1"
    assert ask(newest) == [(station.record.newest_seal().chain,)]
    parts = "SELECT DISTINCT tableoid::regclass::text FROM railnoised.readings ORDER BY 1"
    assert ask(parts) == [("railnoised.readings_2025_02",), ("railnoised.readings_2025_03",)]


@only_postgres
def test_the_docs_grants_are_enough_for_their_query_and_for_fleet_and_pull(bench, tmp_path):
    page = (ROOT / "docs" / "fleet.md").read_text()
    panel, grants = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
    payload = rows(values={"LAeq": [60, 70]})
    bench.give([Message("railnoised/bunkhouse-3/readings/bedside", payload)])
    query(bench.place["postgres"], f"CREATE USER grafana; {grants}")
    place = {"postgres": bench.place["postgres"].replace("tester@", "grafana@")}
    ((start, level),) = query(place["postgres"], panel.replace("$__timeFilter(time)", "true"))
    assert (start.timestamp(), round(level, 2)) == (T0, 67.4)
    file = collector_file(tmp_path, {"url": "mqtt://127.0.0.1:1"}, place, "reader.toml")
    assert len(contents(collected(file, place, "bunkhouse-3"))["bedside"]) == 2


@only_postgres
def test_pulling_a_span_twice_and_then_the_rest(bench, station, tmp_path):
    messages = messages_of(station.record)
    bench.give([each for each in messages if not each.topic.endswith("imports")])
    path = tmp_path / "night.db"
    span = ["--from", "2025-03-22T17:00:30", "--to", "2025-03-22T17:01"]  # in Chicago
    for _ in range(2):
        result = cli("pull", bench.file, "camp-1", path, *span)
        assert result.stdout == f"Copied 31 rows of camp-1 into {path}.\n"
        assert "1 of the station's rows and log entries have not arrived" in result.stderr
    with Record(path) as record:
        # The rows around the calibration at T0 come too, but not the one of 40 days before.
        assert record.extent("bedside") == (T0, T0 + 1210)
        assert record.extent(ODD_NAME) == (T0, T0 + 60)
        assert len(record.marks(amended=True)) == 3
        assert [each.time for each in record.events(kinds=["passage"])] == [T0 + 5.5]
    bench.give(messages)
    assert cli("pull", bench.file, "camp-1", path).stderr == ""
    pulled, own = contents(path), contents(station.path)
    # The first pull noted its span, which no longer confines commands now that the rest is there.
    assert pulled["events"].pop(2)["message"] == "Pulled from camp-1."
    for number, event in enumerate(pulled["events"], 1):
        event["id"] = number
    assert pulled == own
    levels = [cli_json("levels", each, "--instrument", "bedside") for each in (path, station.path)]
    assert levels[0] == levels[1]


@only_postgres
def test_an_amendment_is_not_pulled_before_the_mark_that_it_amends(bench, station, tmp_path):
    messages, path = messages_of(station.record), tmp_path / "night.db"
    for given in (messages[1:], messages[:1]):
        bench.give(given)
        cli("pull", bench.file, "camp-1", path)
    assert messages[0].topic.endswith("marks")
    assert contents(path)["marks"] == contents(station.path)["marks"]


@only_postgres
def test_what_pull_refuses(bench, station, tmp_path):
    bench.give(messages_of(station.record))
    path = tmp_path / "night.db"
    assert "did you mean 'camp-1'?" in refusal("pull", bench.file, "camp1", path)
    assert "no rows in that span" in refusal("pull", bench.file, "camp-1", path, "--from", "-1h")
    assert not path.exists()
    with new_station(path, "camp-2") as writer:
        writer.append("bedside", Series.of([0], 1, {"LAeq": 1}))
    assert "is the record of 'camp-2'" in refusal("pull", bench.file, "camp-1", path)

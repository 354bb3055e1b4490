"""Stations and collectors of this release and the first, whose messages are frozen here."""

import json
from importlib.resources import files

import pytest

from railnoised import Entry, Record, RecordWriter, Series
from railnoised.model.sheet import KINDS
from railnoised_plugins.mqtt.connection import Message
from railnoised_plugins.mqtt.protocol.logs import unwrapped
from tests.plugins.collector.bench import Bench, only_records, result, status
from tests.plugins.servers import query
from tests.plugins.stations import T0, contents, messages_of, new_station, seconds
from tests.support import cli

FIRST_KINDS = {"calibration", "background", "event", "exclude", "weather", "note"}
FIRST_MARK_FIELDS = "id time author amends kind instrument start end level note void facts"
FIRST_MESSAGES = {
    "online": '{"v":1,"online":true}',
    "readings/bedside": '{"v":1,"origin":"5f0c2a9be413","first":1,"time":1742680800,"flags":32,'
    '"values":{"LAeq":[45.33]}}',
    "marks": '{"v":1,"origin":"5f0c2a9be413","entries":[{"id":1,"time":1742680900.5,"author":"A",'
    '"amends":null,"kind":"calibration","instrument":"bedside","start":1742680880.0,"end":null,'
    '"level":94.0,"note":"","void":"","facts":{}}]}',
    "status": '{"v":1,"origin":"5f0c2a9be413","timezone":"America/Chicago",'
    '"time":"2025-03-22T17:01:00-05:00","healthy":true,"problems":[],'
    '"instruments":[{"name":"bedside","state":"logging"}],"alerts":[],'
    '"watches":[{"rule":"sleeping-quarters","instrument":"bedside","subject":"Night",'
    '"verdict":"pass","provisional":true,"values":{"leq8":45.33}}],'
    '"counts":{"marks":1,"readings/bedside":1},"sent":{"marks":[[1,1]],"readings/bedside":[[1,1]]}}',
}


@pytest.fixture
def marked(tmp_path):
    """A station with a mark of every kind, and a note that looks like a wrapped mark."""
    with new_station(tmp_path / "station.db") as writer:
        writer.append("bedside", seconds(0, 5))
        for kind in KINDS:
            writer.add_mark(Entry(kind, T0, T0 + 5, level=94, facts={"kind": 1}, author="A"))
        lookalike = {"railnoised:mark": {"kind": "exclude", "facts": {}}}
        writer.add_mark(Entry("note", T0, T0 + 5, facts=lookalike, author="A"))
        writer.seal()
        yield writer


def sent_marks(writer):
    bodies = [json.loads(m.payload) for m in messages_of(writer.record) if "/marks" in m.topic]
    return [entry for body in bodies for entry in body["entries"]]


def test_a_station_of_the_first_release_is_collected(bench):
    bench.give([Message(f"railnoised/camp-1/{t}", m.encode()) for t, m in FIRST_MESSAGES.items()])
    shown = bench.fleet()["camp-1"]
    assert (shown["backlog"], shown["rejected"], shown["version"]) == (0, 0, None)
    assert shown["watches"][0]["standing"] == "pass"
    with Record(bench.path()) as record:
        assert record.latest("bedside").values["LAeq"].tolist() == [45.33]
        assert [mark.level for mark in record.marks()] == [94]


def test_every_mark_travels_as_a_first_kind_and_arrives_exactly(bench, marked):
    sent = sent_marks(marked)
    assert {each["kind"] for each in sent} == FIRST_KINDS
    assert all(list(each) == FIRST_MARK_FIELDS.split() for each in sent)
    equipment = sent[KINDS.index("equipment")]
    assert equipment["facts"] == {"railnoised:mark": {"kind": "equipment", "facts": {"kind": 1}}}
    bench.give(messages_of(marked.record))
    assert contents(bench.path()) == contents(marked.path)


def test_a_furnaces_contact_is_declared_for_a_collector_that_does_not_know_it(bench, tmp_path):
    with new_station(tmp_path / "station.db") as writer:
        writer.append("furnace", Series.of([T0, T0 + 1], 1, {"hvac_running": [0.25, 1]}))
        messages = messages_of(writer.record)
    (sent,) = (json.loads(each.payload) for each in messages if "/furnace" in each.topic)
    declared = {"unit": "", "combine": "mean", "decimals": 3, "plausible": [0, 1]}
    assert sent["quantities"] == {"hvac_running": declared}
    bench.give(messages)
    assert contents(bench.path()) == contents(writer.path)


def test_a_kind_from_a_later_release_stays_a_note():
    note = Entry("note", facts={"railnoised:mark": {"kind": "vibration", "facts": {}}})
    assert unwrapped(note) == note


@only_records
def test_an_upgraded_collector_restores_the_notes_that_it_stored_before(bench):
    bench.give([status("camp-1")])
    facts = {"railnoised:mark": {"kind": "equipment", "facts": {"role": "meter"}}}
    with RecordWriter(bench.path()) as writer:
        writer.add_mark(Entry("note", facts=facts, author="A", made=T0))
        ledger = writer.record.state("collector")
        writer.save_state("collector", {key: ledger[key] for key in ("standing", "contact")})
    bench.give([status("camp-1")])
    bench.give([status("camp-1")])
    with Record(bench.path()) as record:
        restored = Entry("equipment", facts={"role": "meter"}, author="A", made=T0, id=2, amends=1)
        assert record.marks() == [restored]


def test_a_database_of_the_first_release_gains_its_periods(postgres, tmp_path, monkeypatch):
    from railnoised_plugins.collector.stores.postgres_store import PostgresStore

    url = postgres.new_database()
    query(url, (files("railnoised_plugins.collector.stores") / "schema.sql").read_bytes())
    with new_station(tmp_path / "station.db") as writer:
        writer.append("bedside", seconds(0, 5))
        writer.add_event(result(T0, "fail", 57.25))
        writer.add_event(result(T0 + 86400, "inconclusive", None))
        writer.add_event(result(T0, "pass", 44.5, judged=T0 + 90000))
        writer.add_event(result(T0 + 2 * 86400, "pass", "loud", start=1e300))
        messages = messages_of(writer.record)
    with monkeypatch.context() as first:
        first.setattr("railnoised_plugins.collector.stores.postgres_connection._REVISION", 1)
        first.setattr(PostgresStore, "prepare", lambda _: None)
        bench = Bench(tmp_path, {"postgres": url})
        bench.give(messages)
        bench.store.close()
    before = contents(bench.path())
    assert cli("fleet", bench.file).exit_code == 0, "readers need no migration"
    query(url, "CREATE VIEW mine AS SELECT * FROM railnoised.fleet, railnoised.leq_final('{1,1}')")
    for _ in range(2):
        bench.store.prepare()
        bench.store.close()
    assert contents(bench.path()) == before
    assert query(url, "SELECT version FROM railnoised.version") == [(1,)], "for older collectors"
    periods = "SELECT extract(epoch FROM time), verdict, value FROM railnoised.periods ORDER BY 1"
    assert query(url, periods) == [
        (T0 - 28800, "pass", 44.5),
        (T0 + 57600, "inconclusive", None),
        (None, "pass", None),
    ]

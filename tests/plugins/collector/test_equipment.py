"""Equipment marks reach a collector like any others, and mean the same there."""

from railnoised import Entry, Record
from tests.plugins.collector.bench import Bench
from tests.plugins.stations import T0, contents, messages_of, new_station, seconds
from tests.support import cli_json


def test_equipment_reaches_both_stores(tmp_path, place):
    facts = {"role": "calibrator", "class": 1, "certified": "2001-02-03", "serial": "007"}
    with new_station(tmp_path / "station.db") as station:
        station.append("bedside", seconds(0, 20))
        wrong = station.add_mark(Entry("equipment", level=94, facts=facts, author="A"))
        station.add_mark(Entry("equipment", level=114, facts=facts, author="A", amends=wrong.id))
        station.add_mark(Entry("equipment", T0, facts={"role": "meter"}, author="A"))
        station.seal()
        messages = messages_of(station.record)
    bench = Bench(tmp_path, place)
    try:
        bench.give(messages)
        path = bench.path()
    finally:
        bench.store.close()
    assert contents(path) == contents(station.path)
    with Record(path) as record:
        assert [(mark.start, mark.level) for mark in record.marks()] == [(None, 114), (T0, None)]
    shown = cli_json("status", path)["equipment"]
    assert shown[1]["description"] == "calibrator serial 007, class 1, 114 dB, certified 2001-02-03"

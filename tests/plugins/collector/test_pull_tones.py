import time
from contextlib import closing

from railnoised import Entry, Record, iso_time
from railnoised_plugins.collector.delivery import sort_messages
from railnoised_plugins.collector.settings import read_settings
from railnoised_plugins.collector.stores.factory import open_store
from tests.plugins.stations import T0, collector_file, messages_of, new_station, seconds
from tests.support import cli, cli_json


def test_pull_brings_the_tone_of_a_calibration_outside_the_span(postgres, closed_port, tmp_path):
    with new_station(tmp_path / "station.db") as writer:
        for first in 0, 50_000, 100_000:
            writer.append("bedside", seconds(first, 20))
        writer.add_mark(Entry("calibration", T0, T0 + 20, author="A"))
        messages, zone = messages_of(writer.record), writer.record.zone
    place = {"postgres": postgres.new_database()}
    file = collector_file(tmp_path, {"url": f"mqtt://127.0.0.1:{closed_port}"}, place)
    with closing(open_store(read_settings(file).collector)) as store:
        store.prepare()
        store.keep(sort_messages(messages, "railnoised", time.time())[0], time.time())
    pulled = tmp_path / "pulled.db"
    assert cli("pull", file, "camp-1", pulled, "--from", iso_time(T0 + 99_000, zone)).exit_code == 0
    with Record(pulled) as record:
        assert record.series("bedside").spans() == [(T0, T0 + 20), (T0 + 100_000, T0 + 100_020)]
    assert cli_json("levels", pulled)[0]["seconds"] == 20

import time
from contextlib import closing

import pytest

from railnoised import Entry, Record, iso_time
from railnoised_plugins.collector.delivery import sort_messages
from railnoised_plugins.collector.settings import read_settings
from railnoised_plugins.collector.stores.factory import open_store
from tests.plugins.stations import T0, collector_file, messages_of, new_station, seconds
from tests.support import cli, cli_json


def stored_in(writer, postgres, port, folder):
    """The file of a collector that has all of a station's record."""
    messages = messages_of(writer.record)
    place = {"postgres": postgres.new_database()}
    file = collector_file(folder, {"url": f"mqtt://127.0.0.1:{port}"}, place)
    with closing(open_store(read_settings(file).collector)) as store:
        store.prepare()
        store.keep(sort_messages(messages, "railnoised", time.time())[0], time.time())
    return file


def pulled_from(writer, start, postgres, port, folder):
    file, zone = stored_in(writer, postgres, port, folder), writer.record.zone
    pulled = folder / "pulled.db"
    assert cli("pull", file, "camp-1", pulled, "--from", iso_time(start, zone)).exit_code == 0
    return pulled


@pytest.mark.parametrize(
    "mark",
    [
        Entry("calibration", T0, T0 + 20, author="A"),
        Entry("calibration", T0, T0 + 20, level=94.0, author="A"),
        Entry("shift", T0 + 80_000, T0 + 100_020, facts={"employee": "Ada"}, author="A"),
    ],
    ids=["measured tone", "typed tone", "shift"],
)
def test_pull_brings_the_rows_that_a_mark_needs_outside_the_span(
    postgres, closed_port, tmp_path, mark
):
    with new_station(tmp_path / "station.db") as writer:
        for first in -200_000, mark.start - T0, 100_000:
            writer.append("bedside", seconds(first, 20))
        writer.add_mark(mark)
        writer.seal()
        pulled = pulled_from(writer, T0 + 99_000, postgres, closed_port, tmp_path)
    with Record(pulled) as record:
        spans = record.series("bedside").spans()
    assert spans == [(mark.start, mark.start + 20), (T0 + 100_000, T0 + 100_020)]
    assert cli_json("levels", pulled)[0]["seconds"] == 20

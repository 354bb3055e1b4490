"""A station is archived and merged into while it logs and publishes."""

import time

import pytest

from railnoised import Record, RecordWriter
from tests.daemon import counting
from tests.operations.copying.stations import DAY, done, mark, query, steady
from tests.plugins.servers import toml
from tests.plugins.stations import collecting, collector_file
from tests.support import daemon, wait_for

_FOLLOWER = """
class Follower(Output):
    path: str

    async def run(self, feed):
        async for _, rows in feed.rows():
            with open(self.path, "a") as file:
                file.writelines(f"{start:.0f}\\n" for start in rows.start)
"""


def earlier(path, days):
    start = int(time.time()) // 50 * 50 - days * DAY
    with RecordWriter(path) as writer:
        writer.describe("station", "UTC")
        writer.append("meter", steady(start, 50, range(30, 80)))
        mark(writer, "calibration", start, level=94.0)
    return path


@pytest.mark.parametrize("offline", [False, True])
def test_archiving_a_running_station_loses_no_second(broker, closed_port, tmp_path, offline):
    followed, old = tmp_path / "followed.txt", tmp_path / "old.db"

    def outputs(**keys):
        mqtt = toml("outputs.mqtt", {"status_every": 1, **broker.keys(), **keys})
        return mqtt + toml("outputs.follower", {"path": str(followed)})

    more = outputs(url=f"mqtts://127.0.0.1:{closed_port}") if offline else outputs()
    named = {"settings": 'name = "camp-1"'}
    station = counting.Station(
        tmp_path, more, source=_FOLLOWER, outputs={"follower": "Follower"}, **named
    )
    earlier(station.record, 9)
    place = {"records": str(tmp_path / "stations"), "patience": 0.5}
    with collecting(collector_file(tmp_path, broker.keys(username="collector"), place)):
        with daemon(station.file, env=station.env) as process:
            station.wait_for_rows()
            rescued = earlier(tmp_path / "rescued.db", 5)
            with RecordWriter(rescued) as writer:
                writer.describe("camp-1", "UTC")
            assert "50 rows, 1 mark" in done("import", station.record, rescued).stdout
            done("archive", station.record, old)
            station.write(outputs(), **named)
            process.send_signal(1)
            station.wait_for_rows()
            every = sorted({*counting.seconds(old), *counting.seconds(station.record)})
            assert counting.unbroken(every[100:])

            def arrived():
                paths = list((tmp_path / "stations").glob("*.db"))
                return paths and query(paths[0], "SELECT 1 FROM instruments") and paths[0]

            copy = wait_for(arrived)
            wait_for(
                lambda: set(every) <= {t for (t,) in query(copy, "SELECT t / 1000 FROM meter")}
            )
        assert not query(copy, "SELECT * FROM displaced")
        assert query(copy, "SELECT count(*) FROM marks") == [(2,)]
    lines = [int(line) for line in followed.read_text().split()]
    assert sorted(line for line in lines if line <= every[-1]) == every
    with Record(station.record) as record:
        assert len(record.events(kinds=["archive"])) == len(record.events(kinds=["start"])) == 1

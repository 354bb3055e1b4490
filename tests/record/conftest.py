import gzip
import shutil
from pathlib import Path

import pytest

from railnoised import Entry, Event, Identity, RecordWriter, Span
from tests.record.making import NOON, seconds


@pytest.fixture
def writer(tmp_path):
    with RecordWriter(tmp_path / "new.db") as writer:
        yield writer


@pytest.fixture(scope="session")
def _station(tmp_path_factory):
    path = tmp_path_factory.mktemp("record") / "station.db"
    with RecordWriter(path) as writer:
        writer.describe("bunkhouse", "UTC")
        writer.add_identity("bedside", Identity(maker="Acme", serial="7"), NOON)
        writer.append("bedside", seconds(0, 100, LCpeak=90.0))
        writer.append("bedside", seconds(200, 400, LCpeak=90.0))
        writer.seal()
        writer.append("bedside", seconds(600, 300))
        writer.seal()
        writer.append("bedside", seconds(120, 10))
        writer.append("bedside", seconds(0, 2, 70), displace=True)
        writer.append("mast", seconds(0, 60, wind_speed=2.5))
        for number in range(3):
            writer.add_event(Event("outage", NOON + 100 + number, "Silent.", instrument="bedside"))
        with writer.transaction():  # so that both marks share one seal
            writer.add_mark(
                Entry("exclude", NOON + 10, NOON + 20, author="hygienist", made=NOON + 30)
            )
            writer.add_mark(
                Entry("note", note="Not so.", author="hygienist", made=NOON + 40, amends=1)
            )
            writer.add_import("wind.csv", "0" * 64, "table", "mast", Span(NOON, NOON + 60), at=NOON)
            writer.seal()
    return path


@pytest.fixture
def station(_station, tmp_path):
    """A sealed record with something in every table. `bedside` has three stretches: 12:00 to
    12:10 with a hole from 12:01:40 to 12:03:20, 12:10 to 12:15, and ten rows in that hole."""
    return shutil.copyfile(_station, tmp_path / "station.db")


@pytest.fixture
def frozen(tmp_path):
    """The record of format version 1 that test_frozen.py spells out."""
    packed = Path(__file__).with_name("version-1.sqlite.gz").read_bytes()
    (tmp_path / "frozen.db").write_bytes(gzip.decompress(packed))
    return tmp_path / "frozen.db"

"""What the last release promised still holds. Never edit the frozen files to get a pass."""

import pytest

from railnoised.commands import load_station
from tests.promises.compare import broken, frozen
from tests.promises.freeze import SURFACES

LEAST = '[instruments.bedside]\ndriver = "nti-xl2"\nport = "/dev/ttyACM0"\n'
EVERY_TABLE = f"""
[station]
name = "bunkhouse"
record = "nights.db"
timezone = "America/Chicago"
commit_every = 30
low_disk_days = 7

{LEAST}
[[watch]]
rule = "sleeping-quarters"
instrument = "bedside"
hours = "22:00-06:00"

[outputs.mqtt]
url = "mqtt://localhost:1883"

[outputs.office]
output = "webhook"
url = "http://localhost:8080/alerts"
"""


@pytest.mark.parametrize("surface", SURFACES)
def test_the_release_s_promises_are_kept(surface):
    promised = frozen(surface)
    assert promised
    problems = broken(promised, SURFACES[surface]())
    assert not problems, "\n".join(problems)


def test_a_station_file_needs_only_an_instrument(tmp_path):
    (tmp_path / "least.toml").write_text(LEAST)
    assert list(load_station(tmp_path / "least.toml").instruments) == ["bedside"]


def test_a_station_file_keeps_its_tables(tmp_path):
    (tmp_path / "all.toml").write_text(EVERY_TABLE)
    station = load_station(tmp_path / "all.toml")
    assert (station.name, station.record.name) == ("bunkhouse", "nights.db")
    assert [(each.rule, each.instrument) for each in station.watches] == [
        ("sleeping-quarters", "bedside")
    ]
    assert [each.kind for each in station.outputs.values()] == ["mqtt", "webhook"]

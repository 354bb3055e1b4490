import numpy as np
import pytest

from railnoised import Event, Flag
from tests.plugins.rules.field_day import NOON, write
from tests.support import cli, cli_json, refusal


def clock(found):
    return [(each["start"][11:19], each["end"][11:19]) for each in found]


def test_rises_of_10_db_but_not_swells_or_tones(tmp_path):
    levels, flags = np.full(600, 55.0), np.zeros(600, int)
    levels[[50, 100, 150, 151]] = 65, 64.9, 90, 90
    levels[300:340] = 75 - np.abs(np.arange(40) - 20)
    levels[500:510], flags[500:510] = 114, Flag.CALIBRATION
    found = cli_json("events", write(tmp_path / "r.db", levels, flags=flags))
    assert clock(found) == [("12:00:50", "12:00:51"), ("12:02:30", "12:02:32")]


def test_a_pass_by_has_its_window_exposure_and_speed(tmp_path):
    levels = np.r_[[50] * 60, 79, [85] * 5, [90] * 10, [85] * 5, 80, [50] * 60, 95, [50] * 9]
    train = Event("passage", NOON + 62, end=NOON + 80, data={"speed_ms": 17.8816})
    record = write(tmp_path / "r.db", levels, events=[train])
    (found,) = cli_json("events", record, "--kind", "pass-by")
    assert clock([found]) == [("12:01:01", "12:01:21")]
    assert (found["lmax"], found["speed_mph"]) == (90, 40)
    assert found["sel"] == pytest.approx(10 * np.log10(10 * 10**9 + 10 * 10**8.5), abs=0.005)


def test_horns_are_provisional_until_confirmed(tmp_path):
    sounding = np.r_[[50] * 40, 94, [101] * 11, 93]
    unsteady = np.r_[[50] * 40, [96, 102] * 8, [50] * 40]
    record = write(tmp_path / "r.db", np.r_[np.tile(sounding, 6), unsteady])
    path = tmp_path / "s.toml"
    assert "Found 6 candidates" in cli("events", record, "--kind", "horn", "-o", path).stderr

    def judged():
        (found,) = cli_json("evaluate", "horn", record, "--sheet", path)["findings"]
        statuses = {each["name"]: each["status"] for each in found["checks"]}
        return found["verdict"], found["values"]["mean"], statuses["identified"]

    assert judged() == ("pass", 101, "unchecked")
    path.write_text(path.read_text().replace("confirmed = false", "confirmed = true"))
    assert judged() == ("pass", 101, "ok")
    assert "may hold your confirmations" in refusal("events", record, "-o", path)


def test_each_sound_of_a_long_record_is_offered_once_unless_marked(tmp_path):
    levels = np.full(22000, 50.0)
    levels[[100, 200, 21599, 21600]] = 80
    write(tmp_path / "r.db", levels)
    record = write(tmp_path / "r.db", levels[:150], 400 * 86400)
    assert (
        cli("mark", record, "event", "--from", "2025-03-21T12:03:21", "--author", "x").exit_code
        == 0
    )
    assert [start for start, _ in clock(cli_json("events", record))] == [
        "12:01:40",
        "17:59:59",
        "12:01:40",
    ]
    assert len(cli_json("events", record, "--to", "2025-03-21T13:00")) == 1

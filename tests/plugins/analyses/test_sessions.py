"""What pass-bys are grouped and screened by: acceleration, calibration drift and misfit."""

import json
from dataclasses import replace

import numpy as np
import pytest

from railnoised import Entry, InputError, Record, RecordWriter, Series
from railnoised.commands import store
from railnoised_plugins.analyses.pass_bys.output import SourceHeightOutput
from tests.drivers.microphone import card
from tests.plugins.analyses.roadside import CHANNELS, START, Feed, add_vehicle
from tests.plugins.analyses.scene import Source
from tests.plugins.analyses.test_pass_bys import column_file, line
from tests.support import cli, cli_json, refusal


def calibrate(record, at, level, channel="array.3", **facts):
    entry = Entry("calibration", START + at, level=level, instrument=channel, facts=facts)
    return store(record, replace(entry, author="A"))


def adjust(record, at, channel="array.3"):
    """As `railnoised calibrate` marks a new sensitivity."""
    return calibrate(record, at, 94, channel, calibrator=94, full_scale=110)


def third_channel(record):
    listed = cli_json("pass-bys", "list", record)
    return [[each["calibration"]["channels"][2][k] for k in ("status", "drift")] for each in listed]


def test_the_station_states_the_acceleration(tmp_path):
    with RecordWriter(tmp_path / "road.db") as writer:
        add_vehicle(writer, START)
        Feed(writer).follow(acceleration="150ft")
    (found,) = cli_json("pass-bys", "list", tmp_path / "road.db")
    assert found["acceleration"] == "45.7 m from a standing start"
    assert found["standing_start_m"] == 45.72


@pytest.mark.parametrize("bad", ["fast", "50mph", "-3", 0, True, "nan", [30]])
def test_a_bad_acceleration(bad):
    with pytest.raises(InputError, match="write cruising, or the distance"):
        SourceHeightOutput.parse({"acceleration": bad}, "[outputs.source-height]")


def test_classifying_and_averaging_by_acceleration(road):
    record, car, windy, truck = road
    for each, state in ((car, "100ft"), (windy, "Cruising"), (truck, "30.5")):
        cli("pass-bys", "classify", record, each, 1, "--acceleration", state, "--author", "A")
    found = cli_json("pass-bys", "average", record, "--by", "acceleration", "--include-marked")
    assert [(each["acceleration"], each["count"]) for each in found] == [
        ("cruising", 1),
        ("30.5 m from a standing start", 2),
    ]
    assert found[1]["bands"][9]["height"] == pytest.approx((0.6 + 2.0) / 2, rel=0.05)
    export = ("pass-bys", "export", record, "--include-marked")
    assert "different acceleration states" in cli(*export).stderr
    assert np.loadtxt(cli(*export, "--acceleration", "100ft").stdout.splitlines()).shape == (2, 67)


def test_correcting_several_keeps_their_classes_and_rejections(road):
    record, car, windy, _ = road
    cli("pass-bys", "classify", record, car, 1, "--author", "A")
    cli("pass-bys", "reject", record, windy, "--author", "A")
    correct = ("pass-bys", "correct", record, "--acceleration", "cruising", "--author", "B")
    assert "in one way" in refusal(*correct)
    cli(*correct, "--to", "2025-06-15T15:08")
    assert [(e["status"], e["acceleration"]) for e in cli_json("pass-bys", "list", record)] == [
        ("good", "cruising"),
        ("rejected", "cruising"),
        ("unclassified", None),
    ]


def test_files_get_their_acceleration_and_distance_from_outside(tmp_path):
    record = tmp_path / "new.db"
    names = ("ACCEL200", "newcruis.txt", "own.txt", "other.txt")
    files = [column_file(tmp_path / name, line(event)) for event, name in enumerate(names)]
    cli("pass-bys", "import", record, *files[:3])
    cli("pass-bys", "import", record, files[3], "--acceleration", 20, "--distance", 15)
    listed = cli_json("pass-bys", "list", record)
    assert [each["standing_start_m"] for each in listed] == [60.96, None, None, 20]
    assert [each["acceleration"] for each in listed[1:3]] == ["cruising", None]
    # Equation 2.16, for 70 dB(A) from 0.5 m up: 70 + 20 log10(2 pi r0).
    assert [each["bands"][9]["strength"] for each in listed] == [None, None, None, 109.49]
    assert cli_json("pass-bys", "average", record)[0]["strength"] is None
    band = cli_json("pass-bys", "average", files[0], "--distance", "7.5m")[0]["bands"][9]
    assert (band["strength"], band["lower_strength"], band["upper_strength"]) == (
        103.48,
        102.99,
        93.83,
    )


def test_drift_marks_the_pass_bys_of_its_session_only(road):
    record, car, _, truck = road
    for each in (car, truck):
        cli("pass-bys", "classify", record, each, 1, "--author", "A")
    for channel in CHANNELS:
        adjust(record, -100, channel)
        calibrate(record, 30, 92.99 if channel == "array.3" else 94.2, channel, calibrator=94)
        adjust(record, 33, channel)
        calibrate(record, 200, 115, channel, calibrator=114)
    first, _, last = cli_json("pass-bys", "list", record)
    assert [each["drift"] for each in first["calibration"]["channels"]] == [
        0.2,
        0.2,
        -1.01,
        *[0.2] * 5,
    ]
    assert (first["status"], first["calibration"]["drift"]) == ("marked", -1.01)
    assert "array.3 drifted by -1.01 dB" in first["problems"][0]
    assert (last["status"], last["calibration"]["status"]) == ("good", "ok")
    assert last["calibration"]["drift"] == 1
    assert cli_json("pass-bys", "average", record)[0]["speed_ms"] == 22
    for command in (["list", record], ["show", record, car]):
        printed = cli("pass-bys", *command).stdout
        assert all(each in printed for each in ("calibration drift", "92.99", "-1.01"))


def test_a_channel_that_creeps_away_between_checks(road):
    record = road[0]
    adjust(record, -100)
    for at, level in ((30, 94.7), (90, 95.4), (200, 95.4)):
        calibrate(record, at, level, calibrator=94)
    assert third_channel(record) == [["ok", 0.7], ["failed", 0.7], ["failed", 0]]


def test_what_does_not_close_a_session(road):
    record = road[0]
    adjust(record, -100)
    wrong = calibrate(record, 30, 99, calibrator=94)
    store(record, replace(wrong, id=None, void="The calibrator was loose.", amends=wrong.id))
    adjust(record, 33)
    calibrate(record, 200, 99, "meter")
    assert third_channel(record) == [["unchecked", None]] * 3


def test_marks_made_by_hand(road):
    record = road[0]
    with RecordWriter(record) as writer:
        writer.append("array.3", Series.of(START + 200 + np.arange(10), 1, {"LAeq": 115.5}))
    calibrate(record, -100, 94)
    calibrate(record, 30, 94, None)
    calibrate(record, 200, None)
    assert third_channel(record) == [["failed", 1.5]] * 3


@pytest.mark.parametrize("whole", ["array", None])
def test_one_reading_for_all_channels_can_fail_them_but_not_pass_them(road, whole):
    for at, level in ((-100, 94), (30, 94), (200, 95.5)):
        calibrate(road[0], at, level, whole)
    assert third_channel(road[0]) == [["unchecked", None], ["failed", 1.5], ["failed", 1.5]]


def test_the_marks_of_the_calibrate_command(road, monkeypatch):
    station = road[0].with_suffix(".toml")
    station.write_text(
        f'[instruments.array]\ndriver = "microphone"\nrate = {card.RATE}\nchannels = 3\n'
    )
    for at, heard, options in (
        (-100, -30, []),
        (20, -29.6, []),
        (80, -30.9, ["--check"]),
        (200, -9.7, ["--check", "--level", 114]),
    ):
        card.plug_in(
            monkeypatch,
            lambda t, heard=heard: [card.tone(t, level) for level in (-70, -70, heard)],
            start=START + at - card.NOON - 0.55,
        )
        assert cli("calibrate", station, "--instrument", "array.3", *options).exit_code == 0
    assert third_channel(road[0]) == [["ok", 0.4], ["failed", -1.3], ["failed", 1.2]]


def test_cross_spectral_averages_keep_the_vehicles_with_several_sources(tmp_path):
    path = tmp_path / "road.db"
    with RecordWriter(path) as writer:
        add_vehicle(writer, START, height=0.5)
        add_vehicle(writer, START + 60, sources=[Source(0.48), Source(1.44)])
        Feed(writer).follow()
    listed = cli_json("pass-bys", "list", path)
    for each in listed:
        cli("pass-bys", "classify", path, each["id"], 1, "--author", "A")
    assert 2000 in listed[1]["misfit_bands"]
    assert "equivalent height of several sources" in listed[1]["problems"][0]
    (found,) = cli_json("pass-bys", "average", path)
    band = found["bands"][12]
    assert (band["count"], band["misfits"], found["problems"]) == (2, 0, [])
    assert band["height"] == pytest.approx((0.5 + 1.07) / 2, abs=0.08)
    exported = np.loadtxt(cli("pass-bys", "export", path).stdout.splitlines())
    assert exported[1, 27 + 12] == pytest.approx(1.07, rel=0.15)


@pytest.fixture(scope="module")
def two_vehicles(tmp_path_factory):
    """One source at 0.5 m, and then the two loudspeakers of section 5.2."""
    path = tmp_path_factory.mktemp("two") / "road.db"
    with RecordWriter(path) as writer:
        add_vehicle(writer, START, height=0.5)
        add_vehicle(writer, START + 60, sources=[Source(0.48), Source(1.44)])
        Feed(writer).follow(method="matched-field", reflection="1+0i")
    for each in cli_json("pass-bys", "list", path):
        cli("pass-bys", "classify", path, each["id"], 1, "--author", "A")
    return path


def test_a_band_with_a_large_misfit_stays_out_of_averages_and_exports(two_vehicles):
    one, two = cli_json("pass-bys", "list", two_vehicles)
    assert (one["problems"], len(two["problems"]), two["status"]) == ([], 1, "good")
    (found,) = cli_json("pass-bys", "average", two_vehicles)
    low, high = found["bands"][4], found["bands"][12]
    assert (low["count"], low["misfits"], high["count"], high["misfits"]) == (2, 0, 1, 1)
    assert high["height"] == pytest.approx(0.5, abs=0.03)
    assert "can be far too low" in found["problems"][0]
    (found,) = cli_json("pass-bys", "average", two_vehicles, "--include-misfit")
    assert found["bands"][12]["height"] == pytest.approx((0.5 + 1.07) / 2, abs=0.06)
    for options, height in (([], 0), (["--include-misfit"], two["bands"][12]["height"])):
        lines = cli("pass-bys", "export", two_vehicles, *options).stdout.splitlines()
        assert np.loadtxt(lines)[1, 27 + 12] == height


def test_pass_bys_stored_without_strengths_channels_or_acceleration(two_vehicles, tmp_path):
    old = tmp_path / "old.db"
    with Record(two_vehicles) as record, RecordWriter(old) as writer:
        for event in record.events(kinds=["clip", "source-height"]):
            data = json.loads(json.dumps(event.data))
            if event.kind == "source-height":
                for key in ("strength", "misfit_bands", "acceleration", "standing_start_m"):
                    del data[key]
                del data["origin"]["channels"], data["origin"]["settings"]["anemometer"]
                data["problems"] = []
                for band in data["bands"]:
                    del band["strength"], band["lower_strength"], band["upper_strength"]
            writer.add_event(replace(event, id=None, data=data))
    calibrate(old, -100, 94)
    calibrate(old, 30, 95.5)
    found, new = (cli_json("pass-bys", "list", each) for each in (old, two_vehicles))
    assert [each["status"] for each in found] == ["marked", "unclassified"]
    assert (found[1]["problems"], found[1]["acceleration"]) == (new[1]["problems"], None)
    assert found[1]["strength"] == pytest.approx(new[1]["strength"], abs=0.02)

"""Heating and cooling, by a steady level that switches and by a contact."""

import numpy as np
import pytest

from tests.plugins.rules.sleeping_quarters.attribution.bunkhouse import Bunkhouse, energy, level

RUNS = [(first, first + 600) for first in range(300, 4 * 3600, 1800)]


def levels(proposals):
    return [each.level for each in proposals.entries if each.facts["pattern"] == "furnace"]


@pytest.mark.parametrize("step", [1, 5, 60])
@pytest.mark.parametrize("outside", [None, "yard"])
def test_each_run_is_found_with_its_level(tmp_path, step, outside):
    house = (
        Bunkhouse(4)
        .trains(every=3100 if step == 60 else 1800)
        .furnace()
        .write(tmp_path / "a.db", step)
    )
    found = house.proposed(outside)
    assert np.allclose(house.times(found, "furnace"), RUNS, atol=max(step, 2))
    assert np.allclose(levels(found), 54, atol=0.15)
    for each in found.entries:
        assert (each.kind, each.instrument, each.note) == ("sound", "bed", "furnace")
        assert (each.facts["cause"], each.facts["confirmed"]) == ("hvac", False)
        assert f"{each.level:.1f} dB" in each.facts["reason"] or step > 1


def test_the_floor_is_taken_off_as_energy(tmp_path):
    house = Bunkhouse(4, floor=42).furnace(45).write(tmp_path / "a.db")  # 46.8 dB together
    assert levels(house.proposed(None)) == pytest.approx([45] * 8, abs=0.3)


def test_a_train_may_hide_an_edge_or_the_middle_of_a_run(tmp_path):
    house = Bunkhouse(4).furnace().train(2050, peak=95).train(4100, peak=95).train(6250, peak=95)
    found = house.write(tmp_path / "a.db").proposed(None)
    runs = house.times(found, "furnace")
    assert len(runs) == 8 and runs[2] == (3900, 4500)
    assert 2100 <= runs[1][0] < 2260 and runs[1][1] == 2700
    assert runs[3][0] == 5700 and 6190 < runs[3][1] <= 6300
    assert 0 <= house.error(found) < 0.2


def test_a_furnace_is_found_on_top_of_an_idling_locomotive_which_is_left(tmp_path):
    house = Bunkhouse(6).trains().furnace().idling(6600, 7200, outside=70)
    house.write(tmp_path / "a.db")
    for outside in (None, "yard"):
        found = house.proposed(outside)
        assert len(levels(found)) == 12
        assert -0.1 < house.error(found) < 0.4


@pytest.mark.parametrize("outside", [None, "yard"])
@pytest.mark.parametrize(
    ("seconds", "every", "idling"),
    [(1800, 5400, False), (1200, 3600, False), (90, 600, True), (300, 1200, True)],
    ids=["automatic starts", "hourly starts", "a compressor", "a slow compressor"],
)
def test_a_locomotive_is_no_furnace(tmp_path, outside, seconds, every, idling):
    house = Bunkhouse().trains()
    if idling:
        house.idling(0, house.count, outside=68)
    for first in range(400, house.count, every):
        house.idling(first, seconds, outside=75, spread=0.3)
    assert house.write(tmp_path / "a.db").proposed(outside).entries == []


def test_the_outside_meter_overrules_a_rhythm_like_a_furnaces(tmp_path):
    house = Bunkhouse(4).trains()
    for first, _ in RUNS:
        house.idling(first, 600, spread=0.3)
    assert house.write(tmp_path / "a.db").proposed().entries == []


def test_trains_that_keep_a_timetable_are_no_furnace(tmp_path):
    house = Bunkhouse(4)
    for first, _ in RUNS:
        house.train(first, 300)
    assert house.write(tmp_path / "a.db").proposed(None).entries == []


def test_long_runs_need_the_outside_meter_and_a_note_says_so(tmp_path):
    house = Bunkhouse().trains(every=5400).furnace(on=2400, every=5400, first=1500)
    alone = house.write(tmp_path / "a.db").proposed(None)
    assert alone.entries == []
    assert "54 dB came and went, but it could be a locomotive" in alone.notes[-1]
    assert levels(house.proposed()) == pytest.approx([54] * 6, abs=0.15)


def test_rows_of_five_minutes_are_too_coarse(tmp_path):
    found = Bunkhouse().trains().furnace().write(tmp_path / "a.db", 300).proposed()
    assert found.entries == [] and found.wall_loss is None
    assert "rows of 5 min, which are too coarse" in found.notes[0]


def test_a_contact_gives_runs_of_any_length_with_a_blower_that_lags(tmp_path):
    house = Bunkhouse().furnace(on=2400, every=5400, delay=40, run_on=90).television(5000, 4000)
    found = house.write(tmp_path / "a.db", contact=True).proposed(None)
    expected = [(first + 40, min(first + 2490, 28800)) for first in range(300, 28800, 5400)]
    assert np.allclose(house.times(found, "furnace"), expected, atol=2)
    assert np.allclose(levels(found), 54, atol=0.2)
    assert "relay was on for 40 min" in found.entries[0].facts["reason"]
    assert "runs on for 1 min 30 s" in found.entries[0].facts["reason"]


def test_nothing_is_subtracted_while_a_closed_contact_runs_nothing(tmp_path):
    house = Bunkhouse(4).furnace()
    house.own[3900:4500] = 0
    found = house.write(tmp_path / "a.db", contact=True).proposed(None)
    assert house.times(found, "furnace") == RUNS[:2] + RUNS[3:]


@pytest.mark.parametrize("state", [0, 1])
def test_a_contact_that_never_changes_is_not_trusted(tmp_path, state):
    house = Bunkhouse(4).furnace()
    house.contact[:] = state
    found = house.write(tmp_path / "a.db", contact=True).proposed(None)
    assert house.times(found, "furnace") == RUNS
    assert "switched on and off" in found.entries[0].facts["reason"]


def cars(house, outside=79, **path):
    """A refrigerator car whose engine keeps just the rhythm of a furnace."""
    for first, _ in RUNS:
        house.idling(first, 600, outside, spread=0.3, **path)
    return house


@pytest.mark.parametrize("lag", [60, -600, 3600])
def test_a_refrigerator_car_counts_though_the_outside_clock_is_wrong(tmp_path, lag):
    found = cars(Bunkhouse(4).trains(every=1300)).write(tmp_path / "a.db", lag=lag).proposed()
    assert found.entries == []


@pytest.mark.parametrize("fault", ["masked", "under its range", "gap"])
def test_a_refrigerator_car_counts_though_the_outside_meter_hardly_shows_it(tmp_path, fault):
    if fault == "masked":  # it adds 0.6 dB to the level outside
        house = cars(Bunkhouse(4, ambient=62).trains(), shielding=25)
    elif fault == "gap":
        house = cars(Bunkhouse(4).trains(every=1300))
        house.outside[6500:] = np.nan
    else:
        house = cars(Bunkhouse(4, loss=15).trains(), outside=64)
        house.outside = np.maximum(house.outside, energy(66))
    assert house.write(tmp_path / "a.db").proposed().entries == []


def test_a_run_known_by_its_rhythm_alone_says_so(tmp_path):
    house = Bunkhouse(4).trains().furnace().write(tmp_path / "a.db")
    assert "Check that it was no engine" in house.proposed(None).entries[0].facts["reason"]
    assert "outside meter did not follow" in house.proposed().entries[0].facts["reason"]


@pytest.mark.parametrize("start", [7900, 9000], ids=["during the run", "after it"])
def test_a_contact_that_sticks_takes_no_engine_away(tmp_path, start):
    house = Bunkhouse(4).furnace(58).idling(start, 6500, outside=76)
    house.own[8100:], house.contact[7500:] = 0, 1
    found = house.write(tmp_path / "a.db", contact=True).proposed(None)
    assert house.times(found, "furnace")[-1][1] <= 7500 + 1200
    assert house.error(found) > (-0.5 if start == 7900 else -0.05)


def test_a_run_goes_on_after_a_gap_at_the_bed(tmp_path):
    house = Bunkhouse(4).furnace()
    house.own[4000:4200] = np.nan
    found = house.write(tmp_path / "a.db", contact=True).proposed(None)
    assert house.times(found, "furnace")[2:4] == [(3900, 4000), (4200, 4500)]


def test_a_slower_blower_takes_no_more_than_it_added(tmp_path):
    house = Bunkhouse(4).furnace(60).idling(7000, 7400, outside=77)
    house.own[7000:] /= 10
    assert abs(house.error(house.write(tmp_path / "a.db", contact=True).proposed(None))) < 0.2


def test_the_outside_meter_vouches_for_a_run_at_another_speed(tmp_path):
    house = Bunkhouse(4).trains().furnace()
    house.own[5700:6300] *= energy(4)
    expected = [54, 54, 54, 58, 54, 54, 54, 54]
    assert levels(house.write(tmp_path / "a.db").proposed()) == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("contact", [False, True])
def test_a_burner_that_starts_before_the_blower_is_part_of_the_run(tmp_path, contact):
    house = Bunkhouse(4).furnace(53, on=50, first=250).furnace(62)
    found = house.write(tmp_path / "a.db", contact=contact).proposed(None)
    assert np.allclose(house.times(found, "furnace"), [(a - 50, b) for a, b in RUNS], atol=2)
    mean = level((50 * energy(53) + 600 * energy(62)) / 650)
    assert levels(found) == pytest.approx([mean] * 8, abs=0.05)

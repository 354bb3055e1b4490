"""What the outside meter, the beams and a dispatcher tell, and when they tell nothing."""

from dataclasses import replace

import numpy as np
import pytest

from railnoised import Flag
from tests.plugins.rules.sleeping_quarters.attribution.bunkhouse import Bunkhouse, energy


def evening(**site):
    return Bunkhouse(4, **site).trains(every=1500).television(200, 3600).snoring(9000, 3000)


def covers(spans, first, stop):
    return any(start < stop and end > first for start, end in spans)


@pytest.mark.parametrize(("loss", "lag", "step"), [(15, 0, 1), (25, 2, 1), (30, -3, 1), (25, 0, 5)])
def test_the_rooms_sounds_are_cut_around_the_trains(tmp_path, loss, lag, step):
    house = evening(loss=loss).write(tmp_path / "a.db", step, lag)
    found = house.proposed()
    assert found.wall_loss == pytest.approx(loss, abs=0.5)
    # Means over five seconds have no pauses, so some of the snoring could be an engine.
    assert 0 <= house.error(found) < (1 if step == 1 else 3)
    spells = house.times(found, "room")
    assert 2 <= len(spells) <= 10
    assert all(190 < start < end < 3810 or 8990 < start < end < 12010 for start, end in spells), (
        spells
    )
    assert {each.facts["cause"] for each in found.entries} == {"other"}
    assert any(f"up to {abs(lag)} s" in note for note in found.notes) == bool(lag)


def test_television_is_followed_under_a_furnace_that_drowns_it(tmp_path):
    house = Bunkhouse(6, loss=15).trains().furnace(63, on=900).television(1300, 6000, sound=54)
    assert 0 <= house.error(house.write(tmp_path / "a.db").proposed()) < 1


def test_a_few_minutes_of_snoring_are_enough(tmp_path):
    house = Bunkhouse(4, loss=15, ambient=55).trains().snoring(2000, 300, sound=54)
    house.snoring(5000, 300, sound=56).write(tmp_path / "a.db")
    assert np.allclose(house.times(house.proposed(), "room"), [(2000, 2300), (5000, 5300)], atol=10)


def test_a_loud_train_stays_as_it_was_measured(tmp_path):
    house = evening().train(3200, peak=97).write(tmp_path / "a.db")
    spells = house.times(house.proposed(), "room")
    assert covers(spells, 3000, 3100) and covers(spells, 3450, 3500)
    assert not covers(spells, 3200, 3350)


@pytest.mark.parametrize("shielding", [0, 12])
def test_an_idling_locomotive_under_the_rooms_sounds_still_counts(tmp_path, shielding):
    house = evening().idling(1500, 12000, outside=74, shielding=shielding)
    assert -0.1 < house.error(house.write(tmp_path / "a.db").proposed()) < 2  # its margin


def test_an_engine_that_is_louder_at_the_bed_than_at_the_outside_meter_counts(tmp_path):
    house = Bunkhouse(4, loss=15, ambient=52).trains(every=1500).idling(5000, 3000, shielding=18)
    assert house.write(tmp_path / "a.db").proposed().entries == []


def test_a_train_behind_the_building_is_not_the_rooms(tmp_path):
    house = evening().train(6200, peak=92, shielding=20).write(tmp_path / "a.db")
    assert not covers(house.times(house.proposed(), "room"), 6100, 6450)


def test_wind_on_the_microphone_teaches_nothing_and_hides_nothing(tmp_path):
    house = evening().wind(0, 14400, sound=58).write(tmp_path / "a.db")
    found = house.proposed()
    assert found.wall_loss == pytest.approx(25, abs=1)
    assert 0 <= house.error(found) < 2


@pytest.mark.parametrize("fault", ["gap", "overload", "tone", "dead"])
def test_nothing_is_claimed_while_the_outside_meter_hears_nothing(tmp_path, fault):
    house, flags = evening(), np.zeros(14400, int)
    house.outside[2000:3000] = {"gap": np.nan, "dead": energy(25)}.get(fault, energy(50))
    flags[2000:3000] = {"overload": Flag.OVERLOAD, "tone": Flag.CALIBRATION}.get(fault, 0)
    found = house.write(tmp_path / "a.db", flags=flags).proposed()
    spells = house.times(found, "room")
    assert covers(spells, 1500, 1900) and not covers(spells, 2010, 2990)
    assert "yard has no usable level for 1" in found.notes[-1]


def test_a_meter_that_drops_the_odd_second_is_still_used(tmp_path):
    house = evening()
    house.outside[30::61] = house.outside[31::122] = np.nan
    found = house.write(tmp_path / "a.db").proposed()
    assert found.wall_loss == pytest.approx(25, abs=0.5)
    assert len(found.entries) <= 10 and 0 <= house.error(found) < 1


def test_without_sounds_to_learn_from_nothing_is_claimed(tmp_path):
    found = Bunkhouse(4).television(200, 3600).write(tmp_path / "a.db").proposed()
    assert (found.entries, found.wall_loss) == ([], None)
    assert "too few sounds rose at both meters" in found.notes[0]


def test_swapped_meters_are_noticed(tmp_path):
    found = evening().furnace().write(tmp_path / "a.db").proposed("bed", inside="yard")
    assert (found.entries, found.wall_loss) == ([], None)
    assert "seem to be swapped" in found.notes[0]


def test_a_meter_that_misses_the_trains_at_the_beams_is_not_believed(tmp_path):
    house = Bunkhouse(4).trains(every=3000).television(200, 1000)
    for first in range(2000, 14000, 3000):
        house.train(first, beams=True, shielding=60)
    found = house.write(tmp_path / "a.db").proposed()
    assert {each.facts["pattern"] for each in found.entries} == {"beams"}
    assert "did not hear trains" in found.notes[0]


@pytest.mark.parametrize("outside", [None, "yard"])
def test_only_a_train_with_evidence_is_called_the_railroads(tmp_path, outside):
    house = Bunkhouse(4).trains().train(2500, beams=True).train(6000).write(tmp_path / "a.db")
    found = house.proposed(outside, log=[house.sound(5800, cause="railroad")])
    assert [each.facts["cause"] for each in found.entries] == ["railroad"] * 2
    for pattern, first in (("beams", 2500), ("dispatcher", 6000)):
        ((start, end),) = house.times(found, pattern)
        assert first - 60 <= start <= first - 15 and first + 165 <= end <= first + 210


def test_a_dispatchers_time_with_no_sound_near_it_gets_a_note(tmp_path):
    house = Bunkhouse(2).train(1000).snoring(3000, 1500).write(tmp_path / "a.db")
    found = house.proposed(None, log=[house.sound(3600, cause="railroad")])
    assert found.entries == []
    assert "1 logged train: 2025-01-10 23:00:00" in found.notes[-1]


@pytest.mark.parametrize("outside", [None, "yard"])
def test_a_logged_span_is_moved_only_if_it_missed_its_train(tmp_path, outside):
    house = Bunkhouse(4).trains().furnace(59).train(2300, peak=97).train(6700)
    log = [house.sound(2290, 170, cause="railroad"), house.sound(6950, 150, cause="railroad")]
    found = house.write(tmp_path / "a.db").proposed(outside, log=log)
    assert np.allclose(house.times(found, "dispatcher"), [(6670, 6870)], atol=15)
    assert not any("logged train" in note for note in found.notes)


@pytest.mark.parametrize(("lag", "said"), [(20, "20 s ahead"), (-600, "10 min behind")])
def test_a_clock_that_is_minutes_out_is_allowed_for(tmp_path, lag, said):
    house = Bunkhouse(4).trains(every=1700).television(2000, 3600).write(tmp_path / "a.db", lag=lag)
    found = house.proposed()
    assert 0 <= house.error(found) < 1 and said in found.notes[1]


@pytest.mark.parametrize("source", ["train", "engine"])
def test_what_the_outside_meter_missed_counts_if_it_is_smooth(tmp_path, source):
    house = Bunkhouse(4).trains(every=1500)
    if source == "train":
        house.train(12200, peak=98, shielding=90)
    else:
        house.idling(11900, 900, outside=80, shielding=90)
    assert house.write(tmp_path / "a.db").proposed().entries == []


@pytest.mark.parametrize("television", [False, True])
@pytest.mark.parametrize("seconds", [600, 4000], ids=["a train", "an engine"])
def test_a_window_that_rattles_with_a_sound_outside_counts(tmp_path, seconds, television):
    house = Bunkhouse(4).trains(every=1300).idling(6000, seconds, outside=66)
    house.add(house.counted, 6000, house.wavering(62, 4, seconds))
    if television:
        house.television(5000, 6000, sound=50)
    found = house.write(tmp_path / "a.db").proposed()
    assert not covers(house.times(found, "room"), 6010, 5990 + seconds)
    assert bool(found.entries) == television


def test_snoring_that_keeps_its_level_as_an_engine_fades_is_no_rattle(tmp_path):
    house = Bunkhouse(4).trains(every=3900).idling(6000, 900, 66).idling(6900, 150, 55)
    found = house.snoring(6000, 1050, sound=64).write(tmp_path / "a.db").proposed()
    assert covers(house.times(found, "room"), 6400, 6500) and house.error(found) >= 0


@pytest.mark.parametrize("path", [{"loss": 10}, {"shielding": 15}], ids=["a window", "behind"])
def test_switching_that_comes_in_more_easily_than_the_trains_counts(tmp_path, path):
    house = Bunkhouse(4).trains(every=1300)
    house.outdoors(9000, house.wavering(76, 4, 4000), **path)
    assert house.write(tmp_path / "a.db").proposed().entries == []


def test_television_under_a_known_train_is_subtracted_and_never_replaces_it(tmp_path):
    house = Bunkhouse(4).trains(every=1300).television(5200, 800, sound=62)
    found = house.train(5500, peak=76, beams=True).write(tmp_path / "a.db").proposed()
    (train,) = (each.span for each in found.entries if each.facts["pattern"] == "beams")
    (under,) = (e for e in found.entries if e.facts["pattern"] == "room" and e.span.overlap(train))
    assert "residual" not in under.facts and 55 < under.level < 62
    assert house.error(found) >= 0
    log = [replace(each, facts={**each.facts, "confirmed": True}) for each in found.entries]
    assert house.proposed(log=log).entries == []

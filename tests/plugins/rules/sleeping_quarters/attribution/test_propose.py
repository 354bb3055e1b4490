"""The same proposals however they are asked for, less what the log has settled."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from railnoised import Event, Evidence, InputError, Record, RecordWriter, Span
from railnoised_plugins.rules.sleeping_quarters.attribution import meters
from tests.fieldwork import HOUR
from tests.plugins.rules.sleeping_quarters.attribution.bunkhouse import START, Bunkhouse


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    scene = Bunkhouse().trains(beams=True).train(3200).furnace().snoring(12000, 3000)
    return scene.write(tmp_path_factory.mktemp("night") / "a.db")


def test_a_night_gets_the_same_proposals_alone_as_among_others(tmp_path):
    house = Bunkhouse(40).trains(beams=True).furnace().television(85000, 6000)
    night = Span(START + 24 * HOUR, START + 32 * HOUR)
    every = house.write(tmp_path / "a.db", step=2).proposed().entries
    alone = house.proposed(span=night).entries
    assert alone == [each for each in every if each.span.overlap(night)]
    assert {each.facts["pattern"] for each in alone} == {"furnace", "room", "beams"}


@pytest.mark.parametrize("change", [{}, {"void": "no"}], ids=["logged", "rejected"])
def test_what_the_log_settles_is_not_proposed_again(house, change):
    reported = house.sound(3100, cause="railroad")
    first = house.proposed(log=[reported]).entries
    assert len({each.facts["pattern"] for each in first}) == 4
    assert house.proposed(log=[reported, *(replace(e, **change) for e in first)]).entries == []


def test_the_rest_of_a_run_that_was_logged_early_is_proposed(house):
    found = house.proposed(log=[house.sound(2100, 200, cause="hvac", level=54)])
    assert house.times(found, "furnace")[1] == (2300, 2700)


def test_a_run_that_a_person_gave_to_the_railroad_stays_the_railroads(house):
    found = house.proposed(log=[house.sound(2090, 620, cause="railroad")])
    assert not [
        each for each in found.entries if each.span.overlap(Span(START + 2200, START + 2600))
    ]


def test_a_watch_follows_a_run_that_is_still_going_on(house):
    for elapsed in (19900, 20000, 20200, 20210, 20450):
        runs = house.times(house.proposed(now=START + elapsed), "furnace")
        whole = [(first, min(first + 600, elapsed)) for first in range(300, elapsed, 1800)]
        assert np.allclose(runs, whole, atol=160)  # trains hide two edges
        assert runs[-1] == whole[-1]


def test_a_watch_forgets_a_record_that_was_replaced_and_sees_a_new_mark(house, tmp_path):
    path, now = tmp_path / "a.db", START + 20450
    other = Bunkhouse(seed=1).trains().furnace(first=900).write(tmp_path / "b.db")
    shutil.copy(house.path, path)
    other.path = path
    assert other.times(other.proposed(now=now), "furnace")[0] == (300, 900)
    log = [house.sound(300, 600, cause="hvac", void="an engine")]
    assert other.times(other.proposed(now=now + 10, log=log), "furnace")[0] == (2100, 2700)
    other.proposed(now=now + 20)
    shutil.copy(tmp_path / "b.db", path)
    assert other.times(other.proposed(now=now + 30), "furnace")[1] == (2700, 3300)


def chosen(path, instrument=None, outside=None):
    with Record(path) as record:
        return meters(Evidence(record=record, instrument=instrument), outside)


def test_the_meters_come_from_the_options_or_the_stored_watch(tmp_path):
    path = Bunkhouse(0.1).write(tmp_path / "a.db", contact=True).path
    assert chosen(path, "bed") == ("bed", None)
    assert chosen(path, outside="yard") == ("bed", "yard")
    for given, problem in [
        ((), "choose one of bed, yard"),
        (("bed", "bed"), "cannot be both"),
        (("bed", "yrad"), "no instrument 'yrad'.*yard"),
        (("bed", "relay"), "it has no LAeq"),
    ]:
        with pytest.raises(InputError, match=problem):
            chosen(path, *given)
    watch = {"rule": "sleeping-quarters", "instrument": "bed", "facts": {"outside": "yard"}}
    with RecordWriter(path) as writer:
        writer.add_event(Event("start", START, "Started.", data={"watches": [watch]}))
    assert chosen(path) == chosen(path, "bed") == ("bed", "yard")
    assert chosen(path, "yard") == ("yard", None)

"""What made a night: its causes, its events, its hours, and what it would take to pass."""

import math

from pytest import approx

from tests.fieldwork import HOUR, entry, iso
from tests.plugins.rules.sleeping_quarters.nights import (
    EIGHT,
    FLOOR,
    FURNACE,
    NIGHT,
    energy,
    furnace,
    judged,
    leq8,
    levels,
    sound,
    stored,
)

TRAINS = [(700, 300, 75), (3 * HOUR + 60, 120, 77), (5 * HOUR + 60, 200, 63)]
DOOR, THUNDER, TRUCK = (6 * HOUR + 90, 2, 58), (7 * HOUR + 30, 20, 80), (2 * HOUR + 30, 10, 50)
ALL = [FLOOR, *TRAINS, *FURNACE, DOOR, THUNDER, TRUCK]
LOG = [
    *furnace(),
    sound(TRAINS[0], "railroad", note="Q-417"),
    sound((3 * HOUR + 30, None, 0), "railroad", confirmed=False),
    sound(DOOR, "other", residual=35),
    entry("exclude", NIGHT + THUNDER[0], 20),
]


def sel(heard):
    return approx(10 * math.log10(energy(heard)), abs=0.05)


def test_the_causes_add_up_to_all_the_sound(tmp_path):
    found = judged(tmp_path, stored(tmp_path, *ALL), *LOG)
    expected = {
        "railroad": TRAINS[:2],
        "unattributed": [FLOOR, TRAINS[2], TRUCK],
        "hvac": FURNACE,
        "other": [DOOR],
        "excluded": [THUNDER],
    }
    assert found.causes == [
        {
            "cause": cause,
            "leq8": approx(leq8(*sounds), abs=0.1),  # the furnace is stored to 0.01 dB
            "share": approx(energy(*sounds) / energy(*ALL), abs=0.006),
        }
        for cause, sounds in expected.items()
    ]


def test_the_loudest_events_have_their_times_levels_and_causes(tmp_path):
    found = judged(tmp_path, stored(tmp_path, *ALL, LAFmax=levels(*ALL) + 3), *LOG)
    shown = [(e["start"], e["sel"], e["cause"], e["confirmed"]) for e in found.loudest_events]
    assert shown == [
        (iso(NIGHT + TRAINS[0][0]), sel(TRAINS[0]), "railroad", True),
        (iso(NIGHT + TRAINS[1][0]), sel(TRAINS[1]), "railroad", False),
        (iso(NIGHT + THUNDER[0]), sel(THUNDER), "excluded", None),
        (iso(NIGHT + TRAINS[2][0]), sel(TRAINS[2]), "unattributed", None),
        (iso(NIGHT + DOOR[0]), sel(DOOR), "other", True),
    ]
    first = found.loudest_events[0]
    assert (first["note"], first["end"]) == ("Q-417", iso(NIGHT + 1000))
    assert first["lmax"] == approx(10 * math.log10(10**7.5 + 10**6) + 3, abs=0.02)
    # The furnace's runs are no events once they are subtracted.
    assert found.events_over == {"45": 6, "55": 5, "65": 4}


def test_a_train_is_not_named_for_the_idling_around_it(tmp_path):
    idling, train = (0, 3 * HOUR, 50), (HOUR, 200, 70)
    log = (
        sound(idling, "railroad", note="idling"),
        sound((HOUR + 20, 170, 0), "railroad", note="Z-9"),
    )
    found = judged(tmp_path, stored(tmp_path, FLOOR, idling, train), *log)
    assert [event["note"] for event in found.loudest_events] == ["Z-9"]


def test_a_train_or_a_spell_in_pieces_is_one_event(tmp_path):
    idling = (0, EIGHT, 50)
    head, cars, tail = (HOUR, 20, 70), (HOUR + 20, 160, 52), (HOUR + 180, 20, 68)  # cars add 4 dB
    logged = [(3 * HOUR, 20, 69), (3 * HOUR + 200, 20, 66)]
    snores = [(5 * HOUR + n * 60, 5, 60) for n in range(30)]
    couplings = [(7 * HOUR + n * 60, 2, 60) for n in range(3)]
    path = stored(tmp_path, idling, head, cars, tail, *logged, *snores, *couplings)
    log = [
        sound(idling, "railroad"),
        sound((3 * HOUR, 220, 0), "railroad"),
        sound((5 * HOUR, 1800, 0), "other", residual=50),
    ]
    found = judged(tmp_path, path, *log)
    assert found.events_over == {"45": 6, "55": 6, "65": 2}
    whole = energy(head, cars, tail, (0, 200, 50))
    assert approx(10 * math.log10(whole), abs=0.05) in [e["sel"] for e in found.loudest_events]


def test_the_hours_and_the_percentiles(tmp_path):
    found = judged(tmp_path, stored(tmp_path, *ALL), *LOG)
    assert [hour["start"] for hour in found.hourly] == [iso(NIGHT + n * HOUR) for n in range(8)]
    floor, to_hour = (0, HOUR, 35), 10 * math.log10(8)
    assert found.hourly[0]["leq"] == approx(leq8(floor, TRAINS[0]) + to_hour, abs=0.02)
    every = leq8(floor, TRAINS[0], *FURNACE[:2]) + to_hour
    assert found.hourly[0]["leq_all"] == approx(every, abs=0.02)
    assert (found.l10, found.l90) == (approx(60.01, abs=0.01), 35)


def test_what_it_would_take_to_pass(tmp_path):
    trains = [(n * HOUR, 200, level) for n, level in enumerate((74, 78, 70, 77), 1)]
    found = judged(tmp_path, stored(tmp_path, FLOOR, *trains))
    assert found.reduction == approx(leq8(FLOOR, *trains) - 55, abs=0.011)
    assert leq8(FLOOR, *trains[::2]) < 55 < leq8(FLOOR, *trains[::2], trains[3])
    assert found.events_to_pass == 2


def test_a_long_period_needs_fewer_events_in_every_window_that_fails(tmp_path):
    # Eight hours hold the first two or the last two, and either pair fails.
    length, trains = 12 * HOUR, [(HOUR, 100, 83), (6 * HOUR, 100, 70), (11 * HOUR, 100, 82)]
    path = stored(tmp_path, (0, length, 35), *trains, step=10, length=length)
    assert judged(tmp_path, path, length=length).events_to_pass == 2


def test_the_reduction_is_enough_where_an_exclusion_caps_the_level(tmp_path):
    loud, quiet = (0, 5 * HOUR, 60), (5 * HOUR, 3 * HOUR, 52)
    path = stored(tmp_path, loud, quiet, step=60)
    found = judged(tmp_path, path, entry("exclude", NIGHT + 5 * HOUR, 3 * HOUR))
    assert leq8((0, 5 * HOUR, 60 - found.reduction), quiet) == approx(55, abs=0.011)


def test_no_events_are_enough_beside_a_locomotive_that_idles_all_night(tmp_path):
    found = judged(tmp_path, stored(tmp_path, (0, EIGHT, 56), TRAINS[0]))
    assert (found.events_to_pass, len(found.loudest_events)) == (None, 1)


def test_the_edges_of_a_long_sound_are_no_events(tmp_path):
    found = judged(tmp_path, stored(tmp_path, FLOOR, (HOUR + 17, 3 * HOUR, 52), (2 * HOUR, 60, 66)))
    assert found.events_over == {"45": 1, "55": 1, "65": 1}
    assert (found.reduction, found.events_to_pass) == (None, None)


def test_long_rows_show_no_events_or_percentiles(tmp_path):
    found = judged(tmp_path, stored(tmp_path, *ALL, step=300))
    assert (found.loudest_events, found.events_over, found.l90) == ([], None, None)
    assert len(found.hourly) == 8

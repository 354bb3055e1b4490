import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from railnoised import Flag
from railnoised.testing import Reports
from railnoised_drivers.beams.tracker import Tracker
from railnoised_drivers.contacts.signs import Edge, Missed, Watched

OFFSET = 1_767_225_600.0


def pulse(beam, start, length, error=0.0):
    return [Edge(beam, True, start, error), Edge(beam, False, start + length, error)]


def train(axles, speed, start=20.0, first="a", second="b", error=0.0):
    """Wheels that cut each beam for 0.4 m, at these distances behind the front one."""
    return [
        edge
        for behind in axles
        for beam, place in ((first, 0), (second, 5))
        for edge in pulse(beam, start + (behind + place) / speed, 0.4 / speed, error)
    ]


def track(signs, until=60, broken=None, offset=lambda at: OFFSET, spacing=5):
    tracker = Tracker(
        broken or {"a": False, "b": False}, 0, OFFSET, debounce=0.005, gap=10, spacing=spacing
    )
    signs = [*signs, *(Watched(n / 4) for n in range(until * 4 + 1))]
    timed = [(next(iter(vars(s).values())) if type(s) is not Edge else s.at, s) for s in signs]
    timed.sort(key=lambda each: each[0])
    return Reports(report for at, sign in timed for report in tracker.take(sign, offset(at)))


def edges(reports):
    found = (each for each in reports.events if each.kind == "beam")
    return [
        (each.data["beam"], each.data["broken"], round(each.time - OFFSET, 4)) for each in found
    ]


def passages(reports):
    return [each for each in reports.events if each.kind == "passage"]


def motion(signs, **settings):
    (passage,) = passages(track(signs, **settings))
    return passage.data["direction"], passage.data["speed_ms"]


CAR = [0, 1.8, 12, 13.8]
FREIGHT = [17 * car + axle for car in range(100) for axle in CAR]


def test_a_bouncing_contact_gives_one_edge_at_its_first_bounce():
    times = [2.1234, 2.124, 2.125, 2.5, 2.501, 2.503]
    bounces = [Edge("a", n % 2 == 0, at) for n, at in enumerate(times)]
    assert edges(track(bounces)) == [("a", True, 2.1234), ("a", False, 2.5)]


def test_a_glitch_is_nothing():
    reports = track(pulse("a", 2, 0.004))
    assert (reports.events, set(reports.values("beam_broken"))) == ([], {0})


def test_a_hundred_cars_are_one_passage():
    (passage,) = passages(track(train(FREIGHT, 20), until=130))
    assert passage.data == {"speed_ms": 20, "direction": "a-to-b", "breaks": 400}
    assert passage.time == OFFSET + 20
    assert passage.end - passage.time == pytest.approx((99 * 17 + 13.8 + 5.4) / 20, abs=1e-5)
    assert passage.message == "Passage a-to-b at 20.0 m/s"


def test_trains_further_apart_than_the_gap_are_two():
    both = train(CAR, 10) + train(CAR, 25, start=32.5, first="b", second="a")
    found = [(each.data["direction"], each.data["speed_ms"]) for each in passages(track(both))]
    assert found == [("a-to-b", 10), ("b-to-a", 25)]


def test_many_axles_average_the_jitter_out():
    chance = random.Random(0)
    jittered = [
        Edge(each.contact, each.active, each.at + chance.uniform(-0.002, 0.002))
        for each in train(FREIGHT, 30)
    ]
    assert motion(jittered, until=100)[1] == pytest.approx(30, abs=0.05)


@pytest.mark.parametrize(
    ("signs", "expected"),
    [
        (pulse("a", 20, 1), (None, None)),
        (pulse("a", 20, 5) + pulse("b", 21, 2), (None, None)),
        (pulse("a", 20, 1) + pulse("b", 20.001, 1), (None, None)),
        (train(CAR, 20, error=0.05), ("a-to-b", None)),
        (train(CAR, 20)[2:], ("a-to-b", None)),
        (train(CAR, 20)[:4] + train(CAR, 20)[6:], ("a-to-b", 20)),
    ],
    ids=["one beam", "backed out", "power cut", "coarse timing", "front missed", "axle missed"],
)
def test_only_what_the_edges_support_is_given(signs, expected):
    assert motion(signs) == expected


def test_without_the_spacing_there_is_only_a_direction():
    assert motion(train(CAR, 20), spacing=None) == ("a-to-b", None)


def test_a_train_that_was_there_at_the_start_has_no_arrival():
    reports = track([Edge("a", False, 2.5)], broken={"a": True})
    assert (passages(reports), edges(reports)) == ([], [("a", False, 2.5)])
    assert reports.values("beam_broken")[:4] == [1, 1, 0.5, 0]


@pytest.mark.parametrize(("missed", "count"), [((17, 19), 0), ((18.8, 19), 1), ((7, 9), 1)])
def test_a_train_that_may_have_come_unseen_has_no_arrival(missed, count):
    reports = track([Missed(*missed), *train(CAR, 20)])
    assert (len(passages(reports)), len(edges(reports))) == (count, 16)


def test_each_second_has_the_share_for_which_either_beam_was_broken():
    readings = track(pulse("a", 1.75, 0.5) + pulse("b", 2.125, 0.375), until=4).readings
    assert [(each.time - OFFSET, each.values["beam_broken"]) for each in readings] == [
        (0, 0),
        (1, 0.25),
        (2, 0.5),
        (3, 0),
    ]


def test_unwatched_time_is_never_logged_as_clear():
    readings = track([Missed(1.5, 3.05)], until=5).readings
    assert [(each.time - OFFSET, each.flags) for each in readings] == [
        (0, Flag.NONE),
        (3, Flag.ESTIMATED),
        (4, Flag.NONE),
    ]


@pytest.mark.parametrize("step", [3600.3, -3600.3])
def test_a_step_of_the_wall_clock_changes_no_speed_and_loses_no_second(step):
    reports = track(train(CAR, 5), offset=lambda at: OFFSET + step * (at > 20.5))
    (passage,) = passages(reports)
    assert passage.data["speed_ms"] == 5
    assert passage.end - passage.time == pytest.approx(19.2 / 5, abs=1e-5)
    assert len(reports.readings) in (59, 60)
    assert all(each.time % 1 == 0 for each in reports.readings)


def test_a_contact_that_chatters_for_ever_does_not_stop_the_readings():
    chatter = [Edge("a", n % 2 == 0, n / 500) for n in range(2600)]
    assert len(track(chatter, until=5).readings) >= 4


@given(st.lists(st.tuples(st.sampled_from("ab"), st.booleans(), st.floats(0, 4)), max_size=40))
def test_any_edges_at_all(raw):
    reports = track([Edge(*each) for each in raw], until=16)
    assert [0 <= share <= 1 for share in reports.values("beam_broken")] == [True] * 16
    for beam in "ab":
        states = [broken for name, broken, _ in edges(reports) if name == beam]
        assert states == [n % 2 == 0 for n in range(len(states))]

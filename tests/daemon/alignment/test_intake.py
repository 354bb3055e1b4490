import math

import pytest

from railnoised import Combine, Flag, InputError, InstrumentError, Quantity, Reading
from tests.daemon.virtual import Bench

T = 1_800_000_000
QUIET = {"LAeq": 40.0}


def gaps(bench):
    bench.finish()
    return [(event.time - T, event.end - T) for event in bench.events if event.kind == "gap"]


def test_each_quantity_combines_its_own_way_within_a_second():
    bench = Bench(T + 1)
    first = {"LAeq": 60, "LAFmax": 70, "LAFmin": 50, "wind_speed": 2, "wind_direction": 350}
    last = {"LAeq": 70, "LAFmax": 65, "LAFmin": 55, "wind_speed": 4, "wind_direction": 30}
    bench.intake.add(Reading(first | {"rain": 0.1, "dose": 5}, duration=0.5, time=T))
    late = Reading(last | {"rain": 0.2, "dose": 6}, duration=0.5, time=T + 0.5, flags=Flag.OVERLOAD)
    bench.intake.add(late)
    rows = bench.finish()
    assert {name: column[0] for name, column in rows.values.items()} == pytest.approx(
        {
            "LAeq": 10 * math.log10(5.5e6),
            "LAFmax": 70,
            "LAFmin": 50,
            "wind_speed": 3,
            "wind_direction": 10,
            "rain": 0.3,
            "dose": 6,
        }
    )
    assert (rows.start[0], rows.seconds[0], rows.flags[0]) == (T, 1, Flag.OVERLOAD)


def test_nan_is_no_value_and_an_absurd_one_is_kept_and_flagged():
    bench = Bench(T)
    assert not bench.intake.add(Reading({"LAeq": math.nan, "LCeq": None}))
    bench.play([{"LAeq": 50, "LCeq": math.nan}, {"LAeq": 999}, {"LAeq": -math.inf}])
    rows = bench.finish()
    assert list(rows.values) == ["LAeq"]
    assert rows["LAeq"].tolist() == [50, 999, -1e12]
    assert rows.flags.tolist() == [0, Flag.IMPLAUSIBLE, Flag.IMPLAUSIBLE]


@pytest.mark.parametrize(
    ("reading", "error"),
    [
        (Reading({"LAeg": 50}), InputError),
        (Reading({"LAeq": "loud"}), ValueError),
        (Reading(QUIET, duration=0), InstrumentError),
        (Reading(QUIET, duration=math.nan), InstrumentError),
        (Reading(QUIET, duration=1e9), InstrumentError),
        (Reading(QUIET, channel="a\nb"), InstrumentError),
    ],
)
def test_nonsense_raises_in_the_drivers_thread_and_leaves_no_row(reading, error):
    bench = Bench(T)
    with pytest.raises(error):
        bench.intake.add(reading)
    assert len(bench.finish()) == 0


def test_a_declared_quantity_may_name_its_way_of_combining_as_text():
    bench = Bench(T)
    bench.intake.declare(Quantity("axles", "", "sum"))
    bench.second(Reading({"axles": 2}), Reading({"axles": 3}))
    assert bench.finish()["axles"].tolist() == [5]
    with pytest.raises(ValueError, match="median"):
        bench.intake.declare(Quantity("speed", "m/s", "median"))


def test_a_driver_cannot_make_columns_or_tables_without_end():
    intake = Bench(T).intake
    for n in range(400):
        intake.declare(Quantity(f"q{n}", "", Combine.MEAN))
    for n in range(64):
        intake.add(Reading({"q0": 1}, channel=str(n)))
    with pytest.raises(InstrumentError, match="400 quantities"):
        intake.add(Reading(QUIET))
    with pytest.raises(InstrumentError, match="too many channels"):
        intake.add(Reading({"q0": 1}, channel="more"))


@pytest.mark.parametrize("claimed", [T + 3600, 0, math.nan])
def test_a_time_that_cannot_be_right_gives_way_to_the_arrival(claimed):
    bench = Bench(T)
    bench.second(Reading(QUIET, duration=1, time=claimed))
    rows = bench.finish()
    assert (rows.start.tolist(), rows.flags.tolist()) == ([T], [Flag.UNSYNCHRONISED])


def test_rows_are_flagged_only_while_the_clock_is_unsynchronised():
    bench = Bench(T)
    for bench.clock.synchronized in (False, True):
        bench.play([QUIET])
    assert bench.finish().flags.tolist() == [Flag.UNSYNCHRONISED, 0]


def test_every_hole_gets_an_event_however_close_to_the_last():
    bench = Bench(T)
    for mark in "x.x..xx.x":
        bench.second(*[Reading(QUIET, duration=1)] * (mark == "x"))
    assert gaps(bench) == [(1, 2), (3, 5), (7, 8)]


def test_a_hole_that_an_outage_explains_gets_no_second_event():
    bench = Bench(T)
    bench.play([QUIET] * 3)
    bench.intake.explain_gap()
    bench.second()
    bench.play([QUIET] * 5)
    bench.second()
    bench.play([QUIET])
    assert gaps(bench) == [(9, 10)]


def test_slow_spot_readings_leave_only_unusual_holes_on_record():
    bench = Bench(T - 0.5)
    for mark in "x..x..x..x.....x..x":
        bench.second(*[Reading({"temperature": 4})] * (mark == "x"))
    assert gaps(bench) == [(10, 15)]


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_of_the_clock_drops_no_reading(step):
    bench = Bench(T)
    bench.play({"LAeq": 40 + n} for n in range(3))
    bench.clock.step(step)
    bench.play({"LAeq": 43 + n} for n in range(3))
    rows = bench.finish()
    assert rows["LAeq"].tolist() == [40, 41, 42, 43, 44, 45]
    assert (rows.start - T).tolist() == [0, 1, 2, 3 + step, 4 + step, 5 + step]
    assert bench.events == []


def test_a_small_step_back_puts_no_row_aside():
    bench = Bench(T)
    bench.play([QUIET] * 5)
    bench.clock.step(-1)
    bench.play([QUIET] * 5)
    rows = bench.finish()
    assert (rows.start - T).tolist() == list(range(9))
    assert rows.seconds.sum() == 10


@pytest.mark.parametrize(
    ("name", "levels", "expected"),
    [
        ("Lavg", (90, 0), 85),
        ("LavgQ3", (90, 0), 87),
        ("Lavg", (90, 80), 86.61),
        ("Lavg", (0, 0), 0),
    ],
)
def test_average_levels_in_one_second_are_combined_by_their_dose(name, levels, expected):
    bench = Bench(T)
    bench.second(*(Reading({name: v}, duration=0.5, time=T + n / 2) for n, v in enumerate(levels)))
    assert list(bench.finish()[name]) == [pytest.approx(expected, abs=0.005)]

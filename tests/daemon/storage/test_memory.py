"""Rows, marks and identities from an instrument's memory, on a clock that is moved by hand."""

from dataclasses import replace

import numpy as np
import pytest

from railnoised import Entry, Flag, Identity, InstrumentError, Reading, RecordWriter, Series, Span
from railnoised.daemon.alignment.recalled import Recalled
from railnoised.daemon.storage.write_queue import WriteQueue
from tests.daemon.virtual import Bench

T = 1_800_000_000


class Station(Bench):
    def __init__(self, writer, start=T):
        super().__init__(start, "meter")
        self.writer, self.record, self.queue = writer, writer.record, WriteQueue()

    def live(self, seconds):
        for _ in range(seconds):
            self.second(Reading({"LAeq": 50, "LCeq": 60}, duration=1))
            self.commit()

    def wait(self, seconds):
        for _ in range(seconds):
            self.second()
            self.commit()

    def commit(self):
        for name, rows in self.pieces:
            self.queue.rows.add(name, rows)
        for event in self.events:
            self.writer.add_event(event)
        for recalled in self.intake.take_recalled():
            self.queue.recalled.add(recalled)
        self.pieces, self.events[:] = [], []
        self.queue.flush(self.writer)

    def hand(self, first, count, level, **more):
        self.intake.add_block(Series.of(T + first + np.arange(count), 1, {"LAeq": level}, **more))

    def gaps(self):
        return [(event.time - T, event.end - T) for event in self.record.events(kinds=["gap"])]


@pytest.fixture
def station(tmp_path):
    with RecordWriter(tmp_path / "station.db") as writer:
        yield Station(writer)


@pytest.mark.parametrize(("filled", "gaps"), [(5, []), (3, [(8, 10)]), (0, [(5, 10)])])
def test_a_gap_event_names_only_what_the_memory_did_not_fill(station, filled, gaps):
    station.live(5)
    station.wait(5)
    station.live(4)
    station.hand(5, filled, 70)
    station.live(40)
    assert station.gaps() == gaps
    rows = station.record.series("meter", Span(T, T + 12)).having("LAeq")
    assert rows["LAeq"].tolist() == [50] * 5 + [70] * filled + [50] * 2


def test_dated_readings_between_live_rows_seal_no_gap(station):
    station.live(20)
    station.finish()
    station.commit()
    again = Station(station.writer, T + 100)
    for second in (-9, -8, 21, 22):
        again.intake.add(Reading({"LAeq": 70}, duration=1, time=T + second))
    again.wait(40)
    assert len(station.record.series("meter")) == 24
    assert station.gaps() == []


def test_a_live_row_keeps_its_second_even_if_the_block_comes_first(station):
    station.live(5)
    station.hand(0, 6, 50)
    station.live(5)
    assert station.record.series("meter", Span(T, T + 8))["LCeq"].tolist() == [60] * 8
    assert station.record.displaced("meter") == []


def test_rows_that_contradict_stored_ones_are_displaced_once(station):
    for level in (80, 80.001, 81, 81, 82, 81):
        station.hand(-100, 3, level)
        station.wait(1)
    assert station.record.series("meter")["LAeq"].tolist() == [80] * 3
    assert [rows["LAeq"][0] for rows in station.record.displaced("meter")] == [81] * 3 + [82] * 3


def test_an_overload_that_the_stored_row_lacks_is_not_dropped(station):
    station.hand(-100, 1, 80)
    station.hand(-100, 1, 80, flags=Flag.OVERLOAD)
    station.wait(1)
    assert len(station.record.displaced("meter")) == 1


@pytest.mark.parametrize("duration", [1, None])
def test_dated_readings_that_come_again_change_nothing(station, duration):
    for each in (station, station, Station(station.writer, T + 50)):
        for second in range(-100, -90):
            each.intake.add(
                Reading({"LAeq": 80 + second / 10}, duration=duration, time=T + second + 0.3)
            )
        each.wait(3)
    rows = station.record.series("meter")
    assert (rows.start - T).tolist() == list(range(-100, -90))
    assert station.record.displaced("meter") == []


@pytest.mark.parametrize("pause", [0, 3])
@pytest.mark.parametrize("duration", [0.25, None])
def test_parts_of_seconds_that_come_again_count_once(station, duration, pause):
    for first, stop in [(0, 24), (0, 24), (16, 40), (0, 40), (0, 40)]:
        for part in range(first, stop):
            values = {"LAeq": (60, 70, 70, 80)[part % 4]}
            station.intake.add(Reading(values, duration=duration, time=T - 100 + part / 4))
        station.wait(pause)
    station.wait(3)
    rows = station.record.series("meter")
    assert rows.seconds.tolist() == [1] * 10
    # 10 * log10((1e6 + 1e7 + 1e7 + 1e8) / 4)
    assert rows["LAeq"].tolist() == pytest.approx([74.81] * 10, abs=0.01)
    assert station.record.displaced("meter") == []


def test_a_meter_that_sends_its_last_two_seconds_each_second_gives_each_once(station):
    station.wait(1)
    for end in range(2, 12):
        station.wait(1)
        for part in range(4 * end - 8, 4 * end):
            station.intake.add(Reading({"LAeq": 50 + part // 4}, duration=0.25, time=T + part / 4))
    station.wait(4)
    rows = station.record.series("meter")
    assert (rows["LAeq"].tolist(), rows.seconds.tolist()) == (list(range(50, 61)), [1] * 11)
    assert station.record.displaced("meter") == []


def test_equal_readings_from_a_clock_without_fractions_all_count(station):
    for level in (60, 70, 70, 80):
        station.intake.add(Reading({"LAeq": level}, time=T))
    station.wait(3)
    assert station.record.series("meter")["LAeq"].tolist() == pytest.approx([74.81], abs=0.01)


def test_blocks_that_overlap_and_come_out_of_order_give_each_second_once(station):
    for first, stop in [(50, 80), (0, 30), (20, 60), (0, 80)]:
        station.hand(first - 100, stop - first, 40 + np.arange(first, stop))
    station.wait(1)
    assert station.record.series("meter")["LAeq"].tolist() == list(range(40, 120))
    assert station.record.displaced("meter") == []


def test_a_dock_takes_more_dosimeters_than_a_meter_has_channels(station):
    for serial in range(70):
        station.hand(-100, 1, 80, channel=str(serial))
    station.live(3)
    assert len(station.record.instruments()) == 71


def test_a_block_cannot_hold_more_seconds_than_it_spans(station):
    rows = Series.of([T - 5], 1, {"LAeq": 80})
    with pytest.raises(InstrumentError, match="`seconds` do not fit"):
        station.intake.add_block(replace(rows, seconds=np.array([60.0])))


@pytest.mark.parametrize("phase", [0.3, 0.5, 0.7])
def test_readings_between_two_seconds_go_to_the_same_rows_each_time(station, phase):
    for _ in range(2):
        for second in range(-100, -88):
            station.intake.add(Reading({"LAeq": -second}, duration=1, time=T + second + phase))
        station.wait(3)
    assert station.record.series("meter")["LAeq"].tolist() == list(range(100, 88, -1))
    assert station.record.displaced("meter") == []


def test_shifts_that_are_handed_over_out_of_order_each_keep_their_serial_number(station):
    for day, serial in [(1, "A"), (3, "A"), (2, "B"), (1, "A"), (0, "A"), (2, "B")]:
        station.intake.add_recalled(Recalled("meter", Identity(serial=serial, time=T + day)))
        station.commit()
    stored = sorted((each.time - T, each.identity.serial) for each in station.record.identities())
    assert stored == [(0, "A"), (1, "A"), (2, "B"), (3, "A")]


def test_a_mark_that_was_amended_does_not_come_back(station):
    mark = Entry("calibration", T, level=114.0, author="instrument meter", instrument="meter")
    station.intake.add_recalled(Recalled("meter", mark))
    station.commit()
    station.writer.add_mark(Entry("calibration", T, level=113.9, author="inspector", amends=1))
    station.intake.add_recalled(Recalled("meter", mark))
    station.commit()
    assert [each.level for each in station.record.marks()] == [113.9]


def test_the_driver_may_reuse_its_arrays(station):
    levels = np.full(3, 80.0)
    station.hand(-100, 3, levels)
    levels[:] = 0
    station.wait(1)
    assert station.record.series("meter")["LAeq"].tolist() == [80] * 3


def test_a_block_from_a_clock_that_is_ahead_is_flagged_or_refused(station):
    station.hand(0, 60, 80, channel="7")
    station.live(3)
    assert station.record.series("meter.7").flagged(Flag.UNSYNCHRONISED).all()
    with pytest.raises(InstrumentError, match="in the future"):
        station.hand(0, 60, 80)


@pytest.mark.parametrize(
    ("starts", "length", "fault"),
    [
        ([T - 5, T - 6], 1, "out of order"),
        ([T - 9, T - 8], 2, "overlap"),
        ([np.nan], 1, "impossible time"),
        ([T - 5], 0, "impossible time"),
    ],
)
def test_an_invalid_block_is_refused_by_name(station, starts, length, fault):
    with pytest.raises(InstrumentError, match=fault):
        station.intake.add_block(Series.of(starts, length, {"LAeq": 80}))

import numpy as np
import pytest

from railnoised import Flag, Identity, Session, Span
from railnoised_drivers.simulator.driver import Simulator

MIDNIGHT = 1_742_601_600  # 2025-03-22 00:00 UTC
HOURS = Span(MIDNIGHT + 5 * 3600, MIDNIGHT + 8 * 3600)
PLAYS = ["bedside", "bunkhouse", "outside", "crew", "trackside", "wind"]


class HurriedSession(Session):
    def __init__(self, seconds):
        super().__init__()
        self.seconds = iter(seconds)

    async def next_second(self):
        return next(self.seconds)


@pytest.mark.parametrize("plays", PLAYS)
async def test_live_readings_are_the_rows_of_the_history(plays):
    simulator = Simulator(plays=plays, bands=True)
    history = simulator.series(HOURS)
    # Across a change of shift at 07:00, and then a clock that is set back.
    rows = [*range(7000, 7400), 100, 101]
    reports = simulator.readings(HurriedSession(HOURS.start + row + 1 for row in rows))
    assert isinstance(await anext(reports), Identity)
    for row in rows:
        reading = await anext(reports)
        assert (reading.time, reading.duration) == (history.start[row], 1)
        assert reading.flags == history.flags[row] == Flag.SIMULATED
        expected = {name: column[row] for name, column in history.values.items()}
        assert reading.values == {name: v for name, v in expected.items() if not np.isnan(v)}


def test_one_seed_is_one_yard():
    def levels(**options):
        return Simulator(**options).series(HOURS)["LAeq"]

    assert np.corrcoef(levels(), levels(plays="trackside"))[0, 1] > 0.8
    assert np.corrcoef(levels(), levels(plays="trackside", seed=2))[0, 1] < 0.4
    assert levels(gain=10) == pytest.approx(levels() + 10, abs=0.101)


def test_quantities_agree_as_a_real_meters_do():
    rows = Simulator(plays="trackside", bands=True).series(HOURS)
    assert (rows["LAFmax"] >= np.maximum(rows["LAeq"], rows["LAF"])).all()
    assert (rows["LASmax"] >= rows["LAS"]).all()
    assert (rows["LCpeak"] >= rows["LCeq"] + 3).all()
    bands = [rows[name] for name in rows.values if name.startswith("LZeq_")]
    assert len(bands) == 36
    total = 10 * np.log10(sum(10 ** (band / 10) for band in bands))
    assert total == pytest.approx(rows["LZeq"], abs=1.1)
    assert rows.combine("LAS") == pytest.approx(rows.combine("LAeq"), abs=0.1)


def test_the_dosimeter_adds_up_each_shift_by_part_227():
    start = MIDNIGHT + 13 * 3600  # 07:00 at UTC-6
    rows = Simulator(plays="crew", utc_offset=-6).series(Span(start, start + 28801))
    heard = rows["LAS"][:-1]
    dose = 100 * sum(2 ** ((heard[heard >= 80] - 90) / 5)) / 28800
    assert rows["dose"][-2] == pytest.approx(dose, abs=0.001)
    assert rows["twa"][-2] == pytest.approx(16.61 * np.log10(dose / 100) + 90, abs=0.06)
    assert rows["dose"][-1] < 0.1


def test_a_span_without_a_whole_second_has_no_rows():
    assert len(Simulator().series(Span(MIDNIGHT + 0.2, MIDNIGHT + 1.1))) == 0

"""A dosimeter's own dose and TWA, beside ours."""

import numpy as np

from tests.fieldwork import HOUR, at, entry, finding, record, rows, sheet, span

SHIFT, EIGHT = at("2025-01-10T07:00"), 8 * HOUR


def worn(folder):
    """Eight hours at 95 dB(A): 200%, and a TWA of 95."""
    dose = 200 * np.arange(1, EIGHT + 1) / EIGHT
    twa = 90 + 5 * np.log2(dose / 100)
    return record(folder, rows(SHIFT, (95, EIGHT), name="LAS", dose=dose, twa=twa))


def test_the_instrument_knows_nothing_of_exclusions(tmp_path):
    first, last = entry("exclude", SHIFT, 2 * HOUR), entry("exclude", SHIFT + 6 * HOUR, 2 * HOUR)
    found = finding("exposure", worn(tmp_path), *sheet(tmp_path, first, last))
    assert (found.dose, found.twa) == (100, 90)
    assert (found.instrument_dose, found.instrument_twa) == (200, 95)
    assert "last showed a dose of 200.0% and a TWA of 95.0 dB(A)" in found.notes[-1]


def test_a_run_that_began_before_the_shift_is_told_apart(tmp_path):
    found = finding("exposure", worn(tmp_path), *span(SHIFT + 4 * HOUR, 4 * HOUR))
    assert (round(found.instrument_dose), found.instrument_twa) == (100, 95)
    assert found.notes[-1] == "Its run differs from the shift, in which its dose gained 100.0%."

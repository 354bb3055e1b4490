"""A row costs the same whether it lasts two hours or a year."""

import numpy as np
import pytest

from railnoised import Series
from railnoised.record.rows import rollups
from tests.record.making import NOON, seconds, sql
from tests.support import cli

MONTH = 30 * 86400


def months(count, start):
    levels = 40.0 + 10 * (np.arange(count) % 2)
    return Series.of(start + MONTH * np.arange(count), MONTH, {"LAeq": levels, "rain": 30.0})


def stored(writer):
    return [sql(writer.path, f"SELECT count(*) FROM {t}")[0][0] for t in ("rollups", "rollups_due")]


@pytest.mark.parametrize("offset", [0, 100.5])
def test_monthly_rows_leave_a_few_entries_each_and_true_totals(writer, offset):
    start = NOON + offset
    writer.append("meter", months(24, start))
    for step in (writer.seal, writer.roll_up, writer.rebuild_rollups):
        step()
        assert max(stored(writer)) <= 3 * 24
        whole = writer.record.totals("meter", [NOON - 300, NOON + 25 * MONTH])
        assert whole["LAeq"].values == pytest.approx([10 * np.log10((1e4 + 1e5) / 2)])
        assert whole["LAeq"].seconds == pytest.approx([24 * MONTH])
        assert whole["rain"].values == pytest.approx([24 * 30])
        days = writer.record.totals("meter", NOON + MONTH + 86400 * np.arange(10, 13))
        assert days["LAeq"].values == pytest.approx([50, 50])
        assert days["rain"].values == pytest.approx([1, 1])
        assert cli("verify", writer.path).exit_code == 0
    assert len(list(writer.record.pieces("meter"))) <= 24


def test_a_long_row_in_a_bulk_of_short_ones(writer):
    long = Series.of([NOON + 1500], MONTH, {"LAeq": 60.0})
    writer.append("meter", Series.joined([seconds(0, 1500), long, seconds(1500 + MONTH, 1500)]))
    writer.roll_up()
    assert stored(writer) == [10, 1]
    totals = writer.record.totals("meter", [NOON, NOON + 2 * MONTH])["LAeq"]
    assert totals.seconds.tolist() == [MONTH + 3000]
    assert cli("verify", writer.path).exit_code == 0


def test_a_record_with_roll_ups_inside_its_long_rows_is_still_sound(writer, monkeypatch):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(rollups, "_LONG_ROW", np.inf)
        writer.append("meter", Series.of([NOON], 86400, {"LAeq": 60.0}))
        writer.roll_up()
    assert stored(writer) == [288, 0]
    assert cli("verify", writer.path).exit_code == 0
    assert writer.record.totals("meter", [0, 2e9])["LAeq"].seconds.tolist() == [86400]


def test_verify_notices_a_long_row_that_is_hidden_from_the_totals(writer):
    writer.append("meter", months(1, NOON))
    writer.roll_up()
    sql(writer.path, "DELETE FROM rollups_due")
    assert cli("verify", writer.path).exit_code == 1

import numpy as np
import pytest

from railnoised import Check, Finding
from railnoised.model.finding import Figure
from railnoised.model.formatting import (
    figure_text,
    firm_fail_text,
    limit_text,
    listing,
    margin_text,
    plural,
)
from railnoised.model.measurements.quantity import Combine, Quantity
from railnoised.model.measurements.totals import Totals


@pytest.mark.parametrize(
    ("value", "shown", "margin"),
    [
        (92.04, "92.0 dB(A)", "+0.0 dB"),
        (92.05, "92.1 dB(A)", "-0.1 dB"),
        (92.25, "92.3 dB(A)", "-0.3 dB"),
        (None, "none", ""),
    ],
)
def test_a_figure_is_written_as_it_is_compared(value, shown, margin):
    figure = Figure("LAFmax", value, 90, tolerance=2)
    assert (figure_text(figure), limit_text(figure), margin_text(figure)) == (
        shown,
        "90 + 2",
        margin,
    )


def test_lists_and_counts():
    assert [listing("abcde"[:n]) for n in (0, 3, 5)] == ["", "a, b, c", "a, b, c and 2 more"]
    assert [plural(n, "row") for n in (0, 1, 1200)] == ["0 rows", "1 row", "1,200 rows"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("combine", Combine)
def test_totals_on_a_grid_have_nan_where_there_is_no_data(combine):
    quantity = Quantity("x", "dB", combine)
    edges, flags = np.arange(4.0), np.array([1, 2])
    rows = Totals.of(quantity, np.array([0.0, 2]), np.ones(2), flags, np.array([50.0, 60]))
    spread = rows.grouped(edges).on(edges)
    np.testing.assert_allclose(spread.values, [50, np.nan, 60])
    assert (spread.seconds.tolist(), spread.flags.tolist()) == ([1, 0, 1], [1, 0, 2])


@pytest.mark.parametrize(
    ("value", "decimals", "margin"),
    [(12.85, 2, "+0.00 s"), (12.88, 2, "-0.03 s"), (12.84, 1, "+0.0 s"), (12.86, 1, "-0.1 s")],
)
def test_a_margin_agrees_with_the_comparison_whatever_the_limit(value, decimals, margin):
    figure = Figure("Lead", value, 12.857, unit="s", decimals=decimals)
    assert (margin_text(figure), figure.outside) == (margin, margin.startswith("-"))


def test_a_firm_fail_is_told_from_the_provisional_results_beside_it():
    over, doubt = Check("limit", "failed", "", effect="fail"), Check("observed", "unchecked", "")
    firm = Finding(subject="Monday", span=None, values={}, checks=[over])
    doubted = Finding(subject="Tuesday", span=None, values={}, checks=[over, doubt])
    assert firm_fail_text([doubted, firm]) == (
        "The fail is firm for Monday. 1 other result is provisional, which cannot change that."
    )
    assert firm_fail_text([doubted, doubted]) == firm_fail_text([firm, firm]) == ""

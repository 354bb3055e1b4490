"""What long rows leave open. A cut row gives its share, but its sound may all lie on one side."""

import math
from dataclasses import replace

import numpy as np

from railnoised import Check, Series
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import Measured, Meter, exceeds
from railnoised_plugins.rules.sleeping_quarters.windows import EIGHT_HOURS, Window

_LONG = 2.0
_SLACK = 1e-3


def long_rows(meter: Meter, data: Measured) -> Series:
    """The stored rows of which any part counts, whole; none if all are short."""
    rows = data.rows
    if not (rows.end - rows.start > _LONG).any():
        return Series.joined([])
    stored = meter.record.whole_rows(meter.instrument, data.span, [])
    sources = np.searchsorted(stored.start, rows.start + _SLACK) - 1
    used, first_parts = np.unique(sources, return_index=True)
    return replace(stored.take(used), values={data.quantity: rows[data.quantity][first_parts]})


def most_energy(whole: Series, data: Measured) -> float:
    """The most energy in the rows that any one window touches."""
    if not len(whole):
        return 0.0
    first, last = data.span.start, max(data.span.start, data.span.end - EIGHT_HOURS)
    starts = np.clip(whole.end - 2 * _SLACK, first, last)
    ends = np.minimum(starts + EIGHT_HOURS, data.span.end)
    sums = np.cumsum(np.r_[0, _energies(whole, data)])
    after = np.searchsorted(whole.start, ends - _SLACK)
    return float((sums[after] - sums[np.searchsorted(whole.end, starts + _SLACK)]).max())


def least_energy(whole: Series, data: Measured, window: Window) -> float:
    """The energy of the rows that count in full in this window."""
    if not len(whole):
        return window.energy
    parts = whole.during(window.span).without(data.removed)
    sources = np.searchsorted(whole.start, parts.start + _SLACK) - 1
    intact = parts.end - parts.start > (whole.end - whole.start)[sources] - _SLACK
    return float(_energies(parts, data)[intact].sum())


def spread_over(data: Measured) -> tuple[float, float]:
    """The least and most energy in the loudest eight hours of one level that lasted longer."""
    total = float(_energies(data.rows, data).sum())
    return total / math.ceil(data.span.seconds / EIGHT_HOURS), total


def checks(
    window: Window, divisor: float, energies: tuple[float, float], limit: float, *, decisive: bool
) -> list[Check]:
    """Unchecked, or failed if `decisive`, when the verdict depends on where in a row sound lay."""
    least, most = min(energies[0], window.energy), max(energies[1], window.energy)
    low, high = (float(to_level(energy / divisor)) for energy in (least, most))
    if (least > 0 and exceeds(low, limit)) or not exceeds(high, limit):
        return []
    between = f"from {low:.1f} to {high:.1f}" if least > 0 else f"anything up to {high:.1f}"
    detail = (
        "The eight hours or an exclusion cut through levels that each cover a long time, "
        f"so Leq(8) could be {between} dB(A)."
    )
    return [
        Check(
            "resolution",
            "failed" if decisive else "unchecked",
            detail,
            remedy="Log LAeq every second.",
        )
    ]


def _energies(rows: Series, data: Measured) -> np.ndarray:
    return np.asarray(to_energy(rows[data.quantity]) * rows.seconds)

"""Where a night is heading."""

import numpy as np

from railnoised import Outlook, duration_text
from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.steps import Measured, exceeds
from railnoised_plugins.rules.sleeping_quarters.windows import EIGHT_HOURS, Window, Windows

# One train in the first minutes sets a rate that means little.
_ALARMING_SHARE = 0.1


def outlook(data: Measured, loudest: Window, limit: float, now: float) -> Outlook:
    allowed = float(to_energy(limit))
    used = loudest.energy / (allowed * max(EIGHT_HOURS - loudest.removed, 1))
    lines = [("Leq(8) so far", _level(loudest.level)), ("Budget used", f"{used:.0%}")]
    projected = loudest.level
    if now < data.span.end:
        # Every window that is still open has a budget of its own; the tightest one governs.
        last = max(data.span.start, data.span.end - EIGHT_HOURS)
        first = min(max(data.span.start, now - EIGHT_HOURS + 60), last)
        windows = Windows.of(data, np.r_[np.arange(first, last, 60), last])
        ahead = np.maximum(windows.end - np.maximum(windows.start, now), 1)
        counted = np.maximum(EIGHT_HOURS - windows.removed, 1)
        spare = float(((allowed * counted - windows.energy) / ahead).min())
        if (rate := data.rows.combine(data.quantity)) is not None:
            unheard = np.maximum(counted - windows.measured, 0)
            ending = to_level(windows.mean(counted, to_energy(rate) * unheard))
            projected = max(float(ending.max()), loudest.lower_bound or -np.inf)
        lines += [
            ("Ends at this rate", _level(projected)),
            ("Stay under", _level(float(to_level(spare))) if spare > 0 else "budget spent"),
            ("Time left", duration_text(data.span.end - now)),
        ]
    over = projected is not None and exceeds(projected, limit) and used >= _ALARMING_SHARE
    return Outlook(used=used, projected=projected, heading_over=over, lines=lines)


def _level(level: float | None) -> str:
    return "no data" if level is None else f"{level:.1f} dB(A)"

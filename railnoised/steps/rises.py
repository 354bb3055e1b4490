"""How far a sound rose above the level just before it."""

from railnoised.model.series import Series

_PLATEAU = 3.0
_JUST_BEFORE = 5.0


def level_before(rows: Series, name: str, peak: float) -> float | None:
    """The lowest level in the 5 s before the sound came within 3 dB of its row at time `peak`."""
    levels = rows[name]
    first = top = int(rows.end.searchsorted(peak, side="right"))
    if top == len(rows):
        return None
    while first and levels[first - 1] >= levels[top] - _PLATEAU:
        first -= 1
    earliest = int(rows.start.searchsorted(rows.start[first] - _JUST_BEFORE - 1e-3))
    if earliest < first:
        return float(levels[earliest:first].min())
    # Level for as far back as the rows go: that is no rise. With too few rows, nobody can tell.
    held = rows.start[top] - rows.start[first] >= _JUST_BEFORE
    return float(levels[first:top].min()) if held else None

"""Finding when a horn began, in the levels before a train's arrival."""

import numpy as np

from railnoised import Series, Span

_JUMP = 10.0
_QUIET_SECONDS = 3.0
LONGEST_PAUSE = 8.0
_TRAIN_ITSELF = 2.0  # a jump this close to the arrival may be the locomotive


def onset(rows: Series, name: str, arrival: float) -> Span | None:
    """The first row that jumps by 10 dB, and after which the sound keeps returning until arrival.

    A train grows louder gradually and a bang does not go on, so neither is taken for the horn.
    """
    levels = rows[name]
    for row in range(1, int(rows.start.searchsorted(arrival - _TRAIN_ITSELF))):
        first = int(rows.start.searchsorted(rows.start[row] - _QUIET_SECONDS - 1e-3))
        if first == row:
            continue
        loud = levels[row:] >= np.median(levels[first:row]) + _JUMP
        if not loud[0]:
            continue
        starts, ends = rows.start[row:][loud], rows.end[row:][loud]
        pauses = np.append(starts[1:], arrival) - ends
        # The first blast is a long one (49 CFR 222.21(a)), which a bang just before it is not.
        opening = loud[rows.start[row:] < rows.start[row] + 2]
        if opening.all() and pauses.max() <= LONGEST_PAUSE:
            return Span(float(rows.start[row]), float(rows.end[row]))
    return None

"""The log of a contact, which may have a row only for each change of its state."""

from collections.abc import Iterator

import numpy as np

from railnoised_plugins.importers.tables.clock.durations import Timed
from railnoised_plugins.importers.tables.spool import Spool

_CHANGING = 0.75  # a logger may repeat its state when it starts, or when it is read out
_FEWEST = 3


def logs_changes(spool: Spool, place: int) -> bool:
    """Whether the values at this place are 0 and 1 by turns."""
    changes = 0
    for block in spool:
        states = block["values"][:, place]
        if not np.isin(states[~np.isnan(states)], (0, 1)).all():
            return False
        changes += int((np.abs(np.diff(states)) == 1).sum())
    return len(spool) >= _FEWEST and changes >= _CHANGING * (len(spool) - 1)


def until_changed(spool: Spool, place: int) -> Iterator[Timed]:
    """Each row lasts until the next. Where that is no change, one may have been missed."""
    last = None
    for own in spool.in_order():
        block = own if last is None else np.concatenate([last, own])
        times, last = np.round(block["time"], 3), block[-1:]
        ended = (np.abs(np.diff(block["values"][:, place])) == 1) & (np.diff(times) > 0)
        start, end = times[:-1][ended], times[1:][ended]
        yield Timed(block[:-1][ended], start, end, end - start)

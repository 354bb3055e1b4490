"""Dating readings that a stalled network delivers in a burst."""

import math

# The instrument's clock may run this much slower than ours.
_DRIFT = 1e-3
# A backlog drains at once. A delay that lasts is a pause of the instrument's own count.
_LATE, _LASTING = 0.5, 3.0


class BurstDater:
    def __init__(self) -> None:
        self._least_offset = math.inf
        self._last_arrival = 0.0
        self._late_since: float | None = None

    def delay(self, sent: float, arrived: float) -> float:
        """How much later than the promptest message this one came.

        `sent` is in seconds by the instrument's count, and `arrived` by the monotonic clock.
        """
        offset = arrived - sent
        drifted = self._least_offset + _DRIFT * (arrived - self._last_arrival)
        self._least_offset, self._last_arrival = min(offset, drifted), arrived
        if offset - self._least_offset < _LATE:
            self._late_since = None
        elif self._late_since is None:
            self._late_since = arrived
        elif arrived - self._late_since > _LASTING:
            self._least_offset, self._late_since = offset, None
        return offset - self._least_offset

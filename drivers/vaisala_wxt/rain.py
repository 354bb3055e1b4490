"""Rain for each reading, from a running total that can be reset."""

from collections.abc import Callable

# Several times the 200 mm/h that the sensor can measure. More is a damaged line, not weather.
_MOST_MM_PER_SECOND = 0.25


class RainGauge:
    def __init__(self, clock: Callable[[], float], *, resets_each_message: bool = False) -> None:
        self._clock = clock
        self._resets_each_message = resets_each_message
        self._last: tuple[float, float] | None = None

    def fallen(self, total: float) -> float | None:
        """Millimeters since the last total, or None where that cannot be known."""
        now = self._clock()
        last, self._last = self._last, (total, now)
        if last is None:
            return None
        last_total, then = last
        was_reset = self._resets_each_message or total < last_total
        fallen = total if was_reset else total - last_total
        # The total moves in steps of 10 s, however often it is read.
        return round(fallen, 4) if 0 <= fallen <= _MOST_MM_PER_SECOND * (now - then + 10) else None

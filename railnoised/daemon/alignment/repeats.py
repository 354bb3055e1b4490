"""Recognizing the parts of a second that a driver gives again."""

from collections.abc import Collection, Hashable

from railnoised.daemon.alignment.row_builder import Sample
from railnoised.model.measurements.flags import Flag

_REMEMBERED = 10


class Repeats:
    """A memory of the dated readings that are shorter than a second, spot readings included.

    A row adds its readings up, so one that came twice would count twice. An older second is
    forgotten once its row is finished, since only the record knows whether it still has that row.
    """

    def __init__(self) -> None:
        self._seconds: dict[int, dict[Hashable, int]] = {}
        self._time, self._turn = 0.0, 0

    def is_repeat(self, sample: Sample, time: float, second: int) -> bool:
        if time != self._time:
            self._time, self._turn = time, self._turn + 1
        known = self._seconds.setdefault(second, {})
        flags = sample.flags & ~int(Flag.UNSYNCHRONISED)  # that one is the station's
        key = (round(time, 3), sample.duration, flags, frozenset(sample.values.items()))
        if key not in known:
            known[key] = self._turn
            return False
        # A clock without fractions gives one time to several readings in a row, which may be equal.
        return known[key] != self._turn or time % 1 != 0

    def forget(self, now: float, unfinished: Collection[int]) -> None:
        self._seconds = {
            second: known
            for second, known in self._seconds.items()
            if second in unfinished or second > now - _REMEMBERED
        }

"""Turning a bouncing contact into clean edges."""

from dataclasses import replace

from railnoised_drivers.contacts.signs import Edge


class Debouncer:
    """A filter that accepts a state once it has held for `period`, dated by its first bounce."""

    def __init__(self, broken: bool, period: float) -> None:
        self._period = period
        self._steady = broken
        self._raw = broken
        self._first: Edge | None = None
        self._last_change = 0.0

    @property
    def undecided_since(self) -> float | None:
        return self._first.at if self._first else None

    def change(self, raw: Edge) -> Edge | None:
        """Take a raw edge, and give the earlier one that is certain by now."""
        settled = self.settle(raw.at)
        if raw.active != self._raw:
            self._raw, self._last_change = raw.active, raw.at
            self._first = self._first or raw
        return settled

    def settle(self, now: float) -> Edge | None:
        if not self._first or now - self._last_change < self._period:
            return None
        first, self._first = self._first, None
        if self._raw == self._steady:
            return None
        self._steady = self._raw
        return replace(first, active=self._raw)

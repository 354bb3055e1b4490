"""One vehicle or train: all its edges, and the direction and speed that they show."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from railnoised_drivers.contacts.signs import Edge

_MOST_KEPT = 4096
_FASTEST_MS = 120
_WORST_TIMING = 0.1
_WORST_MISMATCH = 1.5


@dataclass(frozen=True)
class Motion:
    direction: str | None = None
    speed_ms: float | None = None


@dataclass(frozen=True)
class _Transit:
    """The time from the first beam to the second, which is negative in the other direction."""

    seconds: float
    error: float

    @classmethod
    def between(cls, first: Edge, second: Edge) -> "_Transit":
        return cls(second.at - first.at, first.error + second.error)


class Passage:
    def __init__(self, beams: Sequence[str], start: float) -> None:
        self.start = start
        self.end = start
        self.missed_edges = False
        self._breaks: dict[str, list[Edge]] = {beam: [] for beam in beams}
        self._counts = dict.fromkeys(beams, 0)
        self._last_clear: dict[str, Edge] = {}

    @property
    def breaks(self) -> int:
        """Of the beam that was broken most often: the axles, for a beam at wheel height."""
        return max(self._counts.values())

    def add(self, edge: Edge) -> None:
        self.end = max(self.end, edge.at)
        if not edge.active:
            self._last_clear[edge.contact] = edge
            return
        self._counts[edge.contact] += 1
        if self._counts[edge.contact] <= _MOST_KEPT:
            self._breaks[edge.contact].append(edge)

    def motion(self, spacing: float | None) -> Motion:
        """What a pair of beams shows beyond doubt."""
        if len(self._last_clear) != 2 or not all(self._breaks.values()):
            return Motion()
        one, other = self._breaks
        fronts = list(map(_Transit.between, self._breaks[one], self._breaks[other]))
        front, rear = fronts[0], _Transit.between(self._last_clear[one], self._last_clear[other])
        # It backed out again, two vehicles met, or both beams changed at once.
        if front.seconds * rear.seconds <= 0 or abs(front.seconds) <= front.error:
            return Motion()
        direction = f"{one}-to-{other}" if front.seconds > 0 else f"{other}-to-{one}"
        paired = self._counts[one] == self._counts[other] and not self.missed_edges
        if not (paired and all(each.seconds * front.seconds > 0 for each in fronts)):
            # Axles cannot be matched one by one, so the rear must bear the front out.
            agreed = 1 / _WORST_MISMATCH <= front.seconds / rear.seconds <= _WORST_MISMATCH
            fronts = [front] if agreed else []
        times = [abs(t.seconds) for t in fronts if t.error <= _WORST_TIMING * abs(t.seconds)]
        if not (spacing and times):
            return Motion(direction)
        speed = spacing / median(times)
        return Motion(direction, round(speed, 3)) if speed <= _FASTEST_MS else Motion()

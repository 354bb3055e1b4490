"""Giving each of the meter's seconds one of the station's, and finding those that were missed."""

from dataclasses import dataclass, field

from railnoised_drivers.larson_davis_821.protocol import GRAPH_SECONDS, Status

# How far a second may be from its true time before the rows slip.
_MOST_DRIFT = 0.55
_WIDEST_BRACKET = 1.5
# A reply may lag by a few seconds for a moment. More than that, or for longer, is a clock's doing.
_MOST_LAG, _LAGGING_SECONDS = 3, 5
_FEWEST_COMPARED, _MOST_COMPARED = 3, 10
_SAME_LEVEL = 0.051
_CALIBRATORS, _NEAR_CALIBRATOR, _STEADY = (94, 114), 1.5, 0.15


@dataclass
class Timeline:
    """One meter's recent seconds. It outlasts a connection, so that an outage can be filled."""

    shift: int | None = None
    """The start of a row in station time, less the meter's time for it."""
    levels: dict[int, float] = field(default_factory=dict)
    """The latest LAeq values, by the start of their rows."""
    last_time: int = 0
    """The meter's time for the last second that was logged."""
    _lagging: int = 0

    def is_new(self, time: int, after: int = 0) -> bool:
        """A time that is a little earlier is an old reply. A much earlier one is a clock step."""
        return all(not last - _MOST_LAG <= time <= last for last in (self.last_time, after))

    def place(self, time: int, earliest: float, latest: float) -> int | None:
        """The start of the row for a second that ended between these two station times."""
        if self.shift is not None:
            end = time + self.shift + 1
            self._lagging = self._lagging + 1 if end < earliest - _MOST_DRIFT else 0
            is_near = earliest - _MOST_LAG <= end <= latest + _MOST_DRIFT
            if is_near and self._lagging < _LAGGING_SECONDS:
                return end - 1
        if latest - earliest > _WIDEST_BRACKET:
            return None
        self.shift, self._lagging = round((earliest + latest) / 2) - 1 - time, 0
        return time + self.shift

    def rejoin(self, status: Status, start: int) -> tuple[int, dict[int, float]]:
        """After an interruption: the start of this row, and the missed levels by their starts.

        That the graph holds one LAeq a second is an inference. So it counts only if it agrees
        with the last levels that were read, and in just one position.
        """
        graphs = (
            {last - age: level for age, level in enumerate(status.graph[::-1]) if level is not None}
            for last in (start - 1, start, start + 1)
        )
        agreeing = [graph for graph in graphs if self._agrees(graph)]
        ends_now = status.graph and status.graph[-1] is not None and "LAeq" in status.values
        if len(agreeing) != 1 or not ends_now:
            return start, {}
        (graph,), read_until = agreeing, max(self.levels)
        last = max(graph)
        if abs(graph[last] - status.values["LAeq"]) > _SAME_LEVEL or last <= read_until:
            return start, {}
        self.shift = last - status.time
        # The daemon finds tones only in live rows, and a meter may be unplugged to calibrate it.
        if _may_hold_a_tone([graph[each] for each in sorted(graph) if each >= read_until - 2]):
            return last, {}
        return last, {each: graph[each] for each in sorted(graph) if read_until < each < last}

    def remember(self, levels: dict[int, float]) -> None:
        newest = max(levels)
        recent = (self.levels | levels).items()
        self.levels = {t: level for t, level in recent if 0 <= newest - t < GRAPH_SECONDS}

    def _agrees(self, graph: dict[int, float]) -> bool:
        shared = [each for each in sorted(self.levels)[-_MOST_COMPARED:] if each in graph]
        return len(shared) >= _FEWEST_COMPARED and all(
            abs(graph[each] - self.levels[each]) <= _SAME_LEVEL for each in shared
        )


def _may_hold_a_tone(levels: list[float]) -> bool:
    """Whether three seconds are steady at a calibrator's level, or the last two are."""
    runs = [*zip(levels, levels[1:], levels[2:], strict=False), levels[-2:]]
    return any(
        max(run) - min(run) <= _STEADY and abs(run[0] - tone) <= _NEAR_CALIBRATOR
        for run in runs
        for tone in _CALIBRATORS
    )

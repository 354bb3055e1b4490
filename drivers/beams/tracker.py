"""From raw edges to `beam` and `passage` events and a reading for each second."""

from collections.abc import Iterator, Mapping

from railnoised import Combine, Event, Quantity, Reading
from railnoised_drivers.beams.debounce import Debouncer
from railnoised_drivers.beams.passage import Passage
from railnoised_drivers.contacts.shares import Shares
from railnoised_drivers.contacts.signs import Edge, Missed, Sign, Watched

BEAM_BROKEN = Quantity("beam_broken", "s/s", Combine.MEAN, 3, (0, 1))

# A contact that never settles must not hold the readings back.
_LONGEST_BOUNCE = 1.0
# After missing more than this, the first break that is seen may not be the arrival.
_LONG_MISS = 0.5


class Tracker:
    """The state machine that turns edges into events, passages and rows.

    It measures on the monotonic clock, so a step of the wall clock changes no speed.
    """

    def __init__(
        self,
        broken: Mapping[str, bool],
        start: float,
        offset: float,
        *,
        debounce: float,
        gap: float,
        spacing: float | None,
    ) -> None:
        self._debouncers = {beam: Debouncer(state, debounce) for beam, state in broken.items()}
        self._gap = gap
        self._spacing = spacing
        self._broken = {beam for beam, state in broken.items() if state}
        self._shares = Shares(BEAM_BROKEN.name, start, offset)
        self._waiting: list[Edge] = []
        self._settled = start
        self._passage: Passage | None = None
        self._passage_time: float | None = None
        """When it began in Unix time. None if its arrival was not seen."""
        self._missed_until = self._long_miss_until = -float("inf")
        if self._broken:
            self._shares.switch(True, start)
            self._passage = Passage(list(broken), start)

    def take(self, sign: Sign, offset: float) -> list[Event | Reading]:
        """What is certain now. `offset` is Unix time less monotonic time."""
        if isinstance(sign, Watched):
            return list(self._advance(sign.until, offset))
        if isinstance(sign, Missed):
            self._shares.miss(sign.start, sign.end)
            self._missed_until = sign.end
            if sign.end - sign.start > _LONG_MISS:
                self._long_miss_until = sign.end
            if self._passage:
                self._passage.missed_edges = True
        elif edge := self._debouncers[sign.contact].change(sign):
            self._waiting.append(edge)
        return []

    def _advance(self, now: float, offset: float) -> Iterator[Event | Reading]:
        debouncers = self._debouncers.values()
        self._waiting += filter(None, (each.settle(now) for each in debouncers))
        # An edge waits for any earlier one on the other beam that is still bouncing.
        undecided = [since for each in debouncers if (since := each.undecided_since) is not None]
        certain = max(min([now, *undecided]), now - _LONGEST_BOUNCE)
        self._waiting.sort(key=lambda edge: edge.at)
        while self._waiting and self._waiting[0].at <= certain:
            yield from self._follow(self._waiting.pop(0), offset)
        self._settled = max(self._settled, certain)
        yield from self._finish_passage(certain)
        yield from self._shares.until(certain, offset)

    def _follow(self, edge: Edge, offset: float) -> Iterator[Event]:
        yield from self._finish_passage(edge.at)
        time = round(edge.at + offset, 6)
        if not self._passage:
            self._passage = Passage(list(self._debouncers), edge.at)
            self._passage_time = time if edge.at - self._long_miss_until >= self._gap else None
            self._passage.missed_edges = edge.at - self._missed_until < self._gap
        self._passage.add(edge)
        self._settled = max(self._settled, edge.at)
        self._broken ^= {edge.contact}
        self._shares.switch(bool(self._broken), self._settled)
        message = f"Beam {edge.contact} {'broken' if edge.active else 'clear'}"
        yield Event("beam", time, message, data={"beam": edge.contact, "broken": edge.active})

    def _finish_passage(self, now: float) -> Iterator[Event]:
        passage, time = self._passage, self._passage_time
        if not passage or self._broken or now - passage.end < self._gap:
            return
        self._passage = None
        if time is None:  # a rule would take its first known break for the arrival
            return
        motion = passage.motion(self._spacing)
        speed = f"at {motion.speed_ms:.1f} m/s" if motion.speed_ms else None
        yield Event(
            "passage",
            time,
            " ".join(filter(None, ["Passage", motion.direction, speed])),
            end=round(time + passage.end - passage.start, 6),
            data={
                "speed_ms": motion.speed_ms,
                "direction": motion.direction,
                "breaks": passage.breaks,
            },
        )

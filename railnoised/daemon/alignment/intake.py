"""What one instrument reports, checked and turned into rows."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

from railnoised.daemon.alignment.aligner import Aligner
from railnoised.daemon.alignment.gap_detector import GapDetector
from railnoised.daemon.alignment.row_builder import Row, Sample, as_series
from railnoised.daemon.alignment.tone_detector import ToneDetector
from railnoised.daemon.clock import Clock
from railnoised.model.errors import InstrumentError
from railnoised.model.flags import Flag
from railnoised.model.quantity import Combine, Quantity, find_quantity
from railnoised.model.reading import Event, Reading
from railnoised.model.series import Series
from railnoised.model.times import DAY

_MOST_CHANNELS = 64
_MOST_QUANTITIES = 400
_LARGEST = 1e12
_OLDEST_BACKLOG = 366 * DAY
_SMALL_STEP = 1.5
# Plain numbers, because arithmetic on an enum is slow.
_KNOWN_FLAGS, _OVERLOAD, _UNSYNCHRONIZED = sum(Flag), int(Flag.OVERLOAD), int(Flag.UNSYNCHRONISED)


@dataclass
class _Channel:
    """One channel's aligner and detectors, and its rows that have not been collected."""

    aligner: Aligner
    tones: ToneDetector
    gaps: GapDetector
    finished: list[Row] = field(default_factory=list)


class Intake:
    """One instrument's readings on their way to becoming rows.

    The driver's thread fills it, and the writer's thread empties it.
    """

    def __init__(self, name: str, clock: Clock, on_event: Callable[[Event], None]) -> None:
        self.name = name
        self.overloaded_at = -math.inf
        """When a reading was last flagged as an overload, on the monotonic clock."""
        self._clock, self._on_event = clock, on_event
        self._lock = threading.Lock()
        self._quantities: dict[str, Quantity] = {}
        self._channels: dict[str, _Channel] = {}
        self._explained_at = -math.inf
        self._began, self._epoch = clock.time_and_epoch()

    def declare(self, quantity: Quantity) -> None:
        # Whatever is wrong with it must raise here, in its driver's thread and not the writer's.
        low, high = map(float, quantity.plausible)
        checked = replace(quantity, combine=Combine(quantity.combine), plausible=(low, high))
        with self._lock:
            self._add_quantity(checked)

    def add(self, reading: Reading) -> bool:
        """Take a reading, and say whether it held any value. An invalid one raises an error."""
        duration = None if reading.duration is None else float(reading.duration)
        start = None if reading.time is None else float(reading.time)
        if duration is not None and not 0 < duration <= DAY:
            raise InstrumentError(f"The driver gave a reading that lasts {duration} s.")
        values, flags = self._checked(reading)
        if flags & _OVERLOAD:
            self.overloaded_at = time.monotonic()
        if not values:
            return False
        name = self.name if reading.channel is None else f"{self.name}.{reading.channel}"
        with self._lock:
            now = self._now()
            if start is not None and not now - _OLDEST_BACKLOG < start < now + 2 - (duration or 0):
                start, flags = None, flags | _UNSYNCHRONIZED  # the instrument's clock is wrong
            if not self._clock.synchronized:
                flags |= _UNSYNCHRONIZED
            self._channel(name).aligner.add(Sample(values, duration, flags, now), start)
        return True

    def explain_gap(self) -> None:
        """An outage or a stall is on record, so the gap that it leaves needs no event."""
        self._explained_at = self._clock.now()

    def collect(self, *, everything: bool = False) -> list[tuple[str, Series]]:
        """The finished rows of each channel."""
        found = []
        with self._lock:
            now = self._now()
            for name, channel in self._channels.items():
                rows = channel.finished + self._finish(channel, math.inf if everything else now)
                if rows:
                    channel.finished = []
                    found += [(name, as_series(run, self._quantities)) for run in _runs(rows)]
        return found

    def _checked(self, reading: Reading) -> tuple[dict[str, float], int]:
        values, flags = {}, int(reading.flags) & _KNOWN_FLAGS
        for name, given in reading.values.items():
            if name not in self._quantities:
                self.declare(find_quantity(name))
            value = math.nan if given is None else float(given)
            low, high = self._quantities[name].plausible
            if not math.isnan(value):
                if not max(low, -_LARGEST) <= value <= min(high, _LARGEST):
                    value = min(max(value, -_LARGEST), _LARGEST)
                    flags |= int(Flag.IMPLAUSIBLE)
                values[name] = value
        return values, flags

    def _add_quantity(self, quantity: Quantity) -> None:
        if len(self._quantities) >= _MOST_QUANTITIES and quantity.name not in self._quantities:
            raise InstrumentError(f"The driver gave more than {_MOST_QUANTITIES} quantities.")
        self._quantities[quantity.name] = quantity

    def _channel(self, name: str) -> _Channel:
        if name not in self._channels:
            if len(self._channels) >= _MOST_CHANNELS or len(name) > 100 or not name.isprintable():
                raise InstrumentError(
                    f"The driver gave too many channels, or the invalid channel name {name!r}."
                )
            aligner = Aligner(self._quantities, self._began)
            self._channels[name] = _Channel(aligner, ToneDetector(name), GapDetector(name))
        return self._channels[name]

    def _now(self) -> float:
        """The time. If the clock has stepped, every channel starts over."""
        now, epoch = self._clock.time_and_epoch()
        if epoch != self._epoch:
            for name, channel in self._channels.items():
                channel.finished += self._finish(channel, math.inf)
                closed = channel.aligner.closed_until
                # A small step back is taken up like drift, so that no row is put aside for it.
                kept = [closed] if closed < now + _SMALL_STEP else []
                channel.aligner = Aligner(self._quantities, now, *kept)
                channel.gaps = GapDetector(name)
            self._began, self._epoch, self._explained_at = now, epoch, now
        return now

    def _finish(self, channel: _Channel, now: float) -> list[Row]:
        """The rows that close by this time, with their tones and gaps noticed."""
        rows, events = channel.aligner.collect(now), []
        for row in rows:
            if row.start >= channel.gaps.end:
                events += [
                    channel.gaps.examine(row, self._explained_at),
                    channel.tones.examine(row),
                ]
        if now == math.inf:
            events.append(channel.tones.finish())
        for event in filter(None, events):
            self._on_event(event)
        return rows


def _runs(rows: list[Row]) -> list[list[Row]]:
    """Cut where time runs backward, as it does across a step of the clock."""
    cuts = [n for n, (a, b) in enumerate(pairwise(rows), 1) if b.start < a.end]
    return [rows[first:stop] for first, stop in pairwise([0, *cuts, len(rows)]) if stop > first]

"""What one instrument reports, checked and turned into rows."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from railnoised.daemon.aligner import Aligner
from railnoised.daemon.clock import Clock
from railnoised.daemon.slot import Row, Sample, as_series
from railnoised.daemon.tone_detector import ToneDetector
from railnoised.model.errors import InstrumentError
from railnoised.model.flags import Flag
from railnoised.model.quantity import Quantity, find_quantity
from railnoised.model.reading import Event, Reading
from railnoised.model.series import Series

_MOST_CHANNELS = 64
_MOST_QUANTITIES = 400
_LARGEST = 1e12
_OLDEST_BACKLOG = 366 * 86400


@dataclass
class _Channel:
    aligner: Aligner
    tones: ToneDetector
    epoch: int
    finished: list[Row] = field(default_factory=list)
    end: int | None = None
    unbroken: bool = False


class Intake:
    """Filled from the driver's thread and emptied from the writer's."""

    def __init__(self, name: str, clock: Clock, on_event: Callable[[Event], None]) -> None:
        self.name = name
        self.overloaded_at = -math.inf
        """When a reading was last flagged as an overload, on the monotonic clock."""
        self._clock, self._on_event = clock, on_event
        self._lock = threading.Lock()
        self._quantities: dict[str, Quantity] = {}
        self._channels: dict[str, _Channel] = {}
        self._explained_at = -math.inf

    def declare(self, quantity: Quantity) -> None:
        with self._lock:
            self._know(quantity)

    def add(self, reading: Reading) -> bool:
        """Take a reading, and say whether it held any value. Nonsense raises."""
        now, epoch = self._clock.stamp()
        duration, start, flags = reading.duration, reading.time, int(reading.flags) & sum(Flag)
        if duration is not None and not 0 < duration <= 86400:
            raise InstrumentError(f"The driver gave a reading that lasts {duration} s.")
        if start is not None and not now - _OLDEST_BACKLOG < start < now + 2 - (duration or 0):
            start, flags = None, flags | Flag.UNSYNCHRONISED  # the instrument's clock is wrong
        if not self._clock.synchronised:
            flags |= Flag.UNSYNCHRONISED
        if flags & Flag.OVERLOAD:
            self.overloaded_at = time.monotonic()
        with self._lock:
            values = {}
            for name, given in reading.values.items():
                quantity = self._quantities.get(name) or self._know(find_quantity(name))
                value = math.nan if given is None else float(given)
                if not math.isnan(value):
                    if not quantity.plausible[0] <= value <= quantity.plausible[1]:
                        value, flags = (
                            min(max(value, -_LARGEST), _LARGEST),
                            flags | Flag.IMPLAUSIBLE,
                        )
                    values[name] = value
            if values:
                channel = self._channel(reading.channel, epoch)
                channel.aligner.add(Sample(values, duration, int(flags), now), start)
        return bool(values)

    def explain_hole(self) -> None:
        """An outage or a stall is on record, so the hole that it leaves needs no event."""
        self._explained_at = self._clock.now()

    def collect(self, *, everything: bool = False) -> list[tuple[str, Series]]:
        """The finished rows of each channel."""
        now, epoch = self._clock.stamp()
        found = []
        with self._lock:
            for name, channel in self._channels.items():
                self._follow_clock(channel, epoch)
                earlier, channel.finished = channel.finished, []
                rows = channel.aligner.collect(math.inf if everything else now)
                self._note_holes(name, channel, rows)
                events = [channel.tones.examine(row) for row in earlier + rows]
                for event in filter(None, [*events, everything and channel.tones.finish()]):
                    self._on_event(event)
                found += [(name, as_series(run, self._quantities)) for run in _runs(earlier + rows)]
        return found

    def _know(self, quantity: Quantity) -> Quantity:
        if len(self._quantities) >= _MOST_QUANTITIES and quantity.name not in self._quantities:
            raise InstrumentError(f"The driver gave more than {_MOST_QUANTITIES} quantities.")
        self._quantities[quantity.name] = quantity
        return quantity

    def _channel(self, label: str | None, epoch: int) -> _Channel:
        name = self.name if label is None else f"{self.name}.{label}"
        if name not in self._channels:
            if len(self._channels) >= _MOST_CHANNELS or len(name) > 100 or not name.isprintable():
                raise InstrumentError(f"The driver gave one channel too many, or an odd {name!r}.")
            self._channels[name] = _Channel(Aligner(self._quantities), ToneDetector(name), epoch)
        self._follow_clock(self._channels[name], epoch)
        return self._channels[name]

    def _follow_clock(self, channel: _Channel, epoch: int) -> None:
        if epoch > channel.epoch:
            channel.finished += channel.aligner.collect()
            channel.aligner, channel.epoch = Aligner(self._quantities), epoch
            channel.end = None

    def _note_holes(self, name: str, channel: _Channel, rows: list[Row]) -> None:
        for row in rows:
            end = channel.end
            if end is not None and row.start < end:
                continue
            # An instrument that reports less often than each second leaves holes by nature.
            if (
                end is not None
                and row.start > end
                and channel.unbroken
                and self._explained_at < end - 2
            ):
                message = f"No reading of {name} fell on these {row.start - end} s."
                self._on_event(Event("gap", end, message, end=row.start, instrument=name))
            channel.end, channel.unbroken = row.end, row.start == end


def _runs(rows: list[Row]) -> list[list[Row]]:
    """Cut where time runs backward, as it does across a step of the clock."""
    cuts = [n for n, (a, b) in enumerate(pairwise(rows), 1) if b.start < a.end]
    return [rows[first:stop] for first, stop in pairwise([0, *cuts, len(rows)]) if stop > first]

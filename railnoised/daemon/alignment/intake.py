"""What one instrument reports, checked and turned into rows."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

from railnoised.daemon.alignment.aligner import Aligner
from railnoised.daemon.alignment.gap_detector import GapDetector
from railnoised.daemon.alignment.recalled import Recalled, checked_block, pieces
from railnoised.daemon.alignment.row_builder import Row, Sample, as_series
from railnoised.daemon.alignment.tone_detector import ToneDetector
from railnoised.daemon.clock import Clock
from railnoised.model.errors import InstrumentError
from railnoised.model.measurements.flags import Flag
from railnoised.model.measurements.quantity import Combine, Quantity, find_quantity
from railnoised.model.measurements.reading import Event, Reading
from railnoised.model.measurements.series import Series
from railnoised.model.span import Span
from railnoised.model.times import DAY
from railnoised.plugin.isolation import uninterrupted

_MOST_CHANNELS = 500  # a dock has one for each dosimeter
_MOST_CHANNELS_OF_READINGS = 64
_MOST_QUANTITIES = 400
_LARGEST = 1e12
_OLDEST_BACKLOG = 366 * DAY
_SMALL_STEP = 1.5
_LIVE = 3.0  # a reading that ended longer ago than this comes from a memory
# How long the event of a gap waits for a memory to fill it, if there is known to be one or not.
_TIME_TO_FILL, _TIME_TO_SHOW_A_MEMORY = 30.0, 10.0
_MOST_SPANS = 5000
# Plain numbers, because arithmetic on an enum is slow.
_KNOWN_FLAGS, _OVERLOAD, _UNSYNCHRONIZED = sum(Flag), int(Flag.OVERLOAD), int(Flag.UNSYNCHRONISED)


@dataclass
class _Channel:
    """One channel's aligner and detectors, and its rows that have not been collected."""

    aligner: Aligner
    tones: ToneDetector
    gaps: GapDetector
    finished: list[Row] = field(default_factory=list)
    examined_until: float = -math.inf
    is_live: bool = False
    blocks: list[Series] = field(default_factory=list)
    """Blocks that wait for the live rows around them, which have the first claim to a second."""
    covered: deque[Span] = field(default_factory=lambda: deque(maxlen=_MOST_SPANS))
    """The time of its latest rows, which may not be committed yet."""

    def cover(self, span: Span) -> None:
        if self.covered and self.covered[-1].end == span.start:
            span = Span(self.covered.pop().start, span.end)
        self.covered.append(span)

    def is_clear_of(self, block: Series, now: float) -> bool:
        """Whether no live row can fall on the block's time any more."""
        end = block.end[-1]
        if any(span.start < end for span in self.aligner.unfinished()):
            return False
        return bool(end <= self.aligner.closed_until or abs(now - end) > _LIVE)


class Intake:
    """One instrument's readings on their way to becoming rows.

    The driver's thread fills it, and the writer's thread empties it.
    """

    def __init__(self, name: str, clock: Clock, on_event: Callable[[Event], None]) -> None:
        self.name = name
        self.overloaded_at = -math.inf
        """When a reading was last flagged as an overload, on the monotonic clock."""
        self.has_memory = False
        """Whether the driver has shown that it can give rows of the past."""
        self.recalled_cells = 0
        self._clock, self._on_event = clock, on_event
        self._recalled: list[Recalled] = []
        self._gaps: list[Event] = []
        self._mishaps = 0
        self._lock = threading.Lock()
        self._quantities: dict[str, Quantity] = {}
        self._channels: dict[str, _Channel] = {}
        self._with_readings: set[str] = set()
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
        name = self.name_of(reading.channel)
        with self._lock:
            now = self._now()
            if start is not None and not now - _OLDEST_BACKLOG < start < now + 2 - (duration or 0):
                start, flags = None, flags | _UNSYNCHRONIZED  # the instrument's clock is wrong
            if not self._clock.synchronized:
                flags |= _UNSYNCHRONIZED
            if name not in self._with_readings:
                if len(self._with_readings) >= _MOST_CHANNELS_OF_READINGS:
                    raise InstrumentError("The driver gave too many channels.")
                self._with_readings.add(name)
            channel = self._channel(name)
            recalled = start is not None and start + (duration or 0) < now - _LIVE
            if recalled:
                self.has_memory = True
            else:
                channel.is_live = True
            channel.aligner.add(Sample(values, duration, flags, now, recalled), start)
        return True

    def add_block(self, given: Series) -> bool:
        """Take dated rows, and say whether they held any value. Invalid ones raise an error."""
        rows, name = checked_block(given), self.name_of(given.channel)
        for each in rows.values:
            if each in rows.declared or each not in self._quantities:
                self.declare(rows.quantity(each))
        if not (span := rows.span):
            return False
        with self._lock:
            now, channel = self._now(), self._channel(name)
            is_live, ahead = channel.is_live, span.end - now
            # Rows of the future would take the seconds of the live readings to come.
            if ahead > (2 if is_live else DAY):
                raise InstrumentError(
                    f"Its rows end {ahead:,.0f} s in the future; check its clock and the station's."
                )
            doubtful = ahead > 2 or span.start < now - _OLDEST_BACKLOG
            if doubtful or (is_live and not self._clock.synchronized):
                rows = replace(rows, flags=rows.flags | _UNSYNCHRONIZED)
            rows = replace(rows, declared={each: self._quantities[each] for each in rows.values})
            self.has_memory = True
            for piece in pieces(rows):
                channel.blocks.append(piece)
                self.recalled_cells += Recalled(name, piece).cells
            for unbroken in rows.spans():
                channel.cover(unbroken)
        return True

    def add_recalled(self, recalled: Recalled) -> None:
        """Take a mark, a dated identity or an event of the past."""
        with self._lock:
            self._recall(recalled)

    def name_of(self, channel: str | None) -> str:
        name = self.name if channel is None else f"{self.name}.{channel}"
        if len(name) > 100 or not name.isprintable():
            raise InstrumentError(f"The driver gave the invalid channel name {name!r}.")
        return name

    @uninterrupted
    def covered(self, name: str, mishaps: int) -> list[Span]:
        """The time of a channel's latest rows, committed or not.

        They are forgotten when the writer's count of `mishaps` changes, as some may be lost.
        """
        with self._lock:
            self.has_memory = True
            if mishaps != self._mishaps:
                self._mishaps = mishaps
                for each in self._channels.values():
                    each.covered.clear()
            now = self._now()
            if not (channel := self._channels.get(name)):
                return []
            channel.finished += self._finish(channel, now)
            return [*channel.covered, *channel.aligner.unfinished()]

    @uninterrupted
    def is_empty(self) -> bool:
        """Whether the writer has collected all that the driver has given."""
        with self._lock:
            return not self._recalled and not any(
                each.finished or each.blocks or each.aligner.unfinished()
                for each in self._channels.values()
            )

    def explain_gap(self) -> None:
        """An outage or a stall is on record, so the gap that it leaves needs no event."""
        self._explained_at = self._clock.now()

    def collect(self, *, everything: bool = False) -> list[tuple[str, Series]]:
        """The finished live rows of each channel. `take_recalled` then gives the others."""
        found = []
        with self._lock:
            now = self._now()
            for name, channel in self._channels.items():
                rows = channel.finished + self._finish(channel, math.inf if everything else now)
                channel.finished = []
                for run in _runs([row for row in rows if not row.recalled]):
                    found.append((name, as_series(run, self._quantities)))
                for run in _runs([row for row in rows if row.recalled]):
                    self._recall(Recalled(name, as_series(run, self._quantities)))
                blocks, channel.blocks = channel.blocks, []
                for block in blocks:
                    if everything or channel.is_clear_of(block, now):
                        self._recalled.append(Recalled(name, block))
                    else:
                        channel.blocks.append(block)
            gaps, self._gaps = self._gaps, []
            wait = _TIME_TO_FILL if self.has_memory else _TIME_TO_SHOW_A_MEMORY
            for gap in gaps:
                if not everything and abs(now - (gap.end or now)) <= wait:
                    self._gaps.append(gap)
                elif self.has_memory:
                    self._recall(Recalled(self.name, gap))
                else:
                    self._on_event(gap)
        return found

    def take_recalled(self) -> list[Recalled]:
        """What is to be stored after the live rows that have been collected."""
        with self._lock:
            taken, self._recalled = self._recalled, []
            self.recalled_cells -= sum(each.cells for each in taken)
        return taken

    def _recall(self, recalled: Recalled) -> None:
        self._recalled.append(recalled)
        self.recalled_cells += recalled.cells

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
            if len(self._channels) >= _MOST_CHANNELS:
                raise InstrumentError("The driver gave too many channels.")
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
                channel.gaps, channel.examined_until = GapDetector(name), -math.inf
            self._began, self._epoch, self._explained_at = now, epoch, now
        return now

    def _finish(self, channel: _Channel, now: float) -> list[Row]:
        """The rows that close by this time, with their tones and gaps noticed."""
        rows, events = channel.aligner.collect(now), []
        for row in rows:
            channel.cover(Span(row.start, row.end))
            if row.start >= channel.examined_until:
                channel.examined_until = row.end
                if not row.recalled:
                    events.append(channel.gaps.examine(row, self._explained_at))
                events.append(channel.tones.examine(row))
        if now == math.inf:
            events.append(channel.tones.finish())
        for event in filter(None, events):
            if event.kind == "gap":
                self._gaps.append(event)
            elif self.has_memory and (event.end or 0) < self._clock.now() - _TIME_TO_FILL:
                self._recall(Recalled(self.name, event))
            else:
                self._on_event(event)
        return rows


def _runs(rows: list[Row]) -> list[list[Row]]:
    """Cut where time runs backward, as it does across a step of the clock."""
    cuts = [n for n, (a, b) in enumerate(pairwise(rows), 1) if b.start < a.end]
    return [rows[first:stop] for first, stop in pairwise([0, *cuts, len(rows)]) if stop > first]

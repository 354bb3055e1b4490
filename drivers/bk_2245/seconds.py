"""Putting a stream's messages together into one reading for each logged second."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from railnoised import Flag, InstrumentError, Reading, Session
from railnoised_drivers.bk_2245 import protocol
from railnoised_drivers.bk_2245.protocol import Data, Message, Quality, Sequence
from railnoised_drivers.shared.burst_dating import BurstDater

_SLACK = 0.02
# The marker for an undefined level is not documented. No level lies outside these hundredths.
_LEVELS = range(-10_000, 20_001)


@dataclass
class _PartialSecond:
    timestamp: float
    """By the meter's clock, which gives the spacing but may be set wrong."""
    time: float
    follows_on: bool
    """Whether the one before it is timestamped a second earlier."""
    values: dict[str, float] = field(default_factory=dict)
    flags: Flag = Flag.NONE
    sequences: set[int] = field(default_factory=set)
    given: bool = False

    def give(self) -> Iterator[Reading]:
        if (self.values or Flag.OVERLOAD in self.flags) and not self.given:
            yield Reading(self.values, time=self.time, duration=1.0, flags=self.flags)
        self.given = True


class SecondAssembler:
    """An assembler of the stream's messages into one reading for each second.

    Nothing states the logging interval, so a value counts once its neighbor is 1 s away.
    """

    def __init__(self, session: Session, sequences: Mapping[int, Sequence], rate: int) -> None:
        self._session = session
        self._sequences = sequences
        self._ticks_per_second = rate
        self._backlog = BurstDater()
        self._quality: dict[int | None, int] = {}
        self._status: dict[int, Flag] = {}
        self._status_since_last = Flag.NONE
        self._second: _PartialSecond | None = None
        self._odd_spacings = 0

    def take(self, message: Message) -> Iterator[Reading]:
        if isinstance(message, Data):
            if message.blocks.keys() & self._sequences.keys():
                yield from self._take_data(message)
        elif isinstance(message, Quality):
            self._quality.update(message.flags.items())
        elif message.kind in (protocol.ANALOGUE_OVERLOAD, protocol.DIGITAL_OVERLOAD):
            flags = {0: Flag.NONE, protocol.UNDER_RANGE: Flag.UNDER_RANGE}
            self._status[message.kind] = flags.get(message.value, Flag.OVERLOAD)
            self._status_since_last |= self._status[message.kind]

    def _take_data(self, data: Data) -> Iterator[Reading]:
        timestamp, second = data.ticks / self._ticks_per_second, self._second
        if second is None or abs(timestamp - second.timestamp) > _SLACK:
            following = self._begin(timestamp)
            if second and (second.follows_on or following.follows_on):
                yield from second.give()
            second = self._second = following
        if second.given:
            return
        for number in data.blocks.keys() & self._sequences.keys():
            self._add(second, self._sequences[number], data.blocks[number])
            second.sequences.add(number)
        if second.follows_on and second.sequences == self._sequences.keys():
            yield from second.give()

    def _begin(self, timestamp: float) -> _PartialSecond:
        follows_on = False
        if self._second:
            spacing = timestamp - self._second.timestamp
            follows_on = abs(spacing - 1) <= _SLACK
            self._odd_spacings = 0 if follows_on else self._odd_spacings + 1
            if self._odd_spacings == 3:
                raise InstrumentError(
                    f"The meter logs every {spacing:.3g} s; set its logging interval to 1 s."
                )
            if spacing < 0:  # its clock was set back
                self._backlog = BurstDater()
        delay = self._backlog.delay(timestamp, self._session.monotonic())
        second = _PartialSecond(timestamp, self._session.now() - delay - 1, follows_on)
        second.flags, self._status_since_last = self._status_since_last, Flag.NONE
        for flag in self._status.values():
            self._status_since_last |= flag
        return second

    def _add(self, second: _PartialSecond, sequence: Sequence, numbers: tuple[int, ...]) -> None:
        if len(numbers) != len(sequence.quantities):
            raise InstrumentError(
                f"The meter sent {len(numbers)} values at once for {sequence.quantities[0]}; "
                "set its logging interval to 1 s."
            )
        quality = self._quality.get(sequence.quality_id, 0)
        if quality & protocol.CLIPPED:
            second.flags |= Flag.OVERLOAD
        if quality & protocol.INVALID:
            return
        if quality & (protocol.SETTLING | protocol.OVERRUN):
            second.flags |= Flag.ESTIMATED
        pairs = zip(sequence.quantities, numbers, strict=True)
        second.values |= {name: number / 100 for name, number in pairs if number in _LEVELS}

"""The base of the configured drivers: line settings, pacing and getting in step."""

import math
import re
from abc import abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from dataclasses import replace
from typing import Literal, Self

from pydantic import Field, model_validator

from railnoised import Driver, Flag, Identity, Link, Port, Quantity, Reading, Seconds, Session
from railnoised_drivers.no_code.source import Source

_WHOLE_INTERVAL = re.compile(r"L[ABCZ](I?eq|peak|[FSI]m(ax|in))(_.*)?")


class NoCodeDriver(Driver):
    port: Port
    """A serial device, tcp://HOST:PORT or visa:RESOURCE."""

    baud: int = Field(9600, gt=0)
    """The speed of a serial line."""

    data_bits: Literal[7, 8] = 8
    """The data bits of a serial line: 7 or 8."""

    parity: Literal["none", "even", "odd"] = "none"
    """The parity of a serial line: none, even or odd."""

    stop_bits: Literal[1, 2] = 1
    """The stop bits of a serial line: 1 or 2."""

    period: Seconds = 1.0
    """Seconds from one reading to the next."""

    averaged: bool = False
    """Whether each reading covers all the time since the last. If not, it is a spot reading."""

    timeout: Seconds = 1.0
    """Seconds that a reply may take."""

    @property
    @abstractmethod
    def sources(self) -> Mapping[str, Source]:
        """Where each quantity comes from."""

    @property
    def is_polled(self) -> bool:
        return True

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.sources:
            raise ValueError("it names no quantity to log; add at least one")
        self.declarations()
        if self.is_polled and self.period % 1:
            raise ValueError("'period' must be a whole number of seconds")
        needed = 2 * self.period + 3 * self.timeout + 3
        if "deadline" not in self.model_fields_set:
            object.__setattr__(self, "deadline", max(self.deadline, needed))
        elif self.is_polled and self.deadline < needed:
            raise ValueError(f"with this period and timeout, 'deadline' must be {needed:g} or more")
        return self

    def declarations(self) -> list[Quantity]:
        made = (source.declaration(name) for name, source in self.sources.items())
        return [each for each in made if each]

    def described(self, identity: Identity) -> Identity:
        """With the mapping, since the stored numbers mean nothing without it."""
        mapping = {
            name: source.model_dump(mode="json", by_alias=True, exclude_defaults=True)
            for name, source in self.sources.items()
        }
        return replace(identity, settings={**mapping, "averaged": self.averaged})

    async def connect(self, session: Session) -> Link:
        return await session.open(
            self.port,
            baud=self.baud,
            data_bits=self.data_bits,
            parity=self.parity,
            stop_bits=self.stop_bits,
        )

    async def settle(self, session: Session, link: Link) -> None:
        """Follow the first question, which may have got the late reply to an earlier link.

        Its own reply then comes within the timeout, and is dropped here.
        """
        for _ in range(math.ceil(self.timeout) + 1):
            await session.next_second()
        await link.discard(0)

    async def polled(
        self, session: Session, poll: Callable[[], Awaitable[Reading]]
    ) -> AsyncIterator[Reading]:
        """A poll each period. The first is a trial: nothing is known of the time it covers."""
        last = session.monotonic()
        await poll()
        while True:
            for _ in range(int(self.period)):
                await session.next_second()
            now = session.monotonic()
            reading = await poll()
            if (reading.values or Flag.OVERLOAD in reading.flags) and now > last:
                yield self.timed(reading, now - last)
            last = now

    def timed(self, reading: Reading, duration: float) -> Reading:
        if self.averaged:
            return replace(reading, duration=duration)
        if any(map(_WHOLE_INTERVAL.fullmatch, reading.values)):
            return replace(reading, flags=reading.flags | Flag.ESTIMATED)
        return reading


class TextDriver(NoCodeDriver):
    """A no-code driver whose instrument sends lines of text."""

    overload: re.Pattern[str] | None = None
    """A regular expression that is found in a line when the instrument is overloaded."""

    under_range: re.Pattern[str] | None = None
    """A regular expression that is found in a line when the level is under range."""

    def flags(self, line: str) -> Flag:
        flags = Flag.NONE
        for pattern, flag in ((self.overload, Flag.OVERLOAD), (self.under_range, Flag.UNDER_RANGE)):
            if pattern and pattern.search(line):
                flags |= flag
        return flags

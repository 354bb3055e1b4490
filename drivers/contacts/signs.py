"""What watching a contact gives. Times are seconds on the monotonic clock."""

from collections.abc import AsyncGenerator, Mapping
from dataclasses import dataclass

from railnoised import Flag, Session


@dataclass(frozen=True)
class InitialState:
    """The state of each contact when watching began."""

    active: Mapping[str, bool]
    at: float
    flags: Flag = Flag.NONE


@dataclass(frozen=True)
class Edge:
    """A change of one contact, which is `active` while its beam is broken or its furnace runs."""

    contact: str
    active: bool
    at: float
    error: float = 0.0
    """How far from `at`, either way, it may have happened."""


@dataclass(frozen=True)
class Watched:
    """A notice that every edge up to this time has been reported."""

    until: float


@dataclass(frozen=True)
class Missed:
    """A notice that edges between these times may have been missed."""

    start: float
    end: float


Sign = Edge | Watched | Missed

Signs = AsyncGenerator[InitialState | Sign]
"""`InitialState` once, and then what happens, with `Watched` several times a second."""


class WallClock:
    """The offset of Unix time from monotonic time, which changes when the clock is stepped."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.offset = session.now() - session.monotonic()

    def read(self) -> float:
        session = self._session
        before, now, after = session.monotonic(), session.now(), session.monotonic()
        if after - before < 0.0005:  # else something ran between the two clocks
            self.offset = now - after
        return self.offset

"""The part of a beam driver that does not depend on the wiring."""

import re
from abc import abstractmethod
from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from railnoised import Driver, Identity, Reading, Report, Seconds, Session
from railnoised_drivers.beams.tracker import BEAM_BROKEN, Tracker
from railnoised_drivers.contacts.signs import InitialState, Signs, WallClock


class BeamDriver(Driver):
    spacing: float | None = Field(None, gt=0)
    """Meters between two beams, along the track. Without it there is no speed."""
    debounce: float = Field(0.005, ge=0, le=0.5)
    """Seconds for which a change must hold. It is timestamped with its first bounce."""
    gap: Seconds = 10.0
    """Seconds with every beam clear that end a passage."""

    if TYPE_CHECKING:
        beams: Mapping[str, object]  # each driver declares this key, with its own kind of input

    @model_validator(mode="after")
    def _one_or_a_pair(self) -> Self:
        if not 1 <= len(self.beams) <= 2:
            raise ValueError("'beams' must name one beam, or a pair")
        if not all(re.fullmatch(r"\w{1,32}", name) for name in self.beams):
            raise ValueError("the names in 'beams' must be letters, digits or _")
        if len(set(self.beams.values())) < len(self.beams):
            raise ValueError("both beams in 'beams' are on the same input; give each its own")
        if self.spacing and len(self.beams) == 1:
            raise ValueError("'spacing' needs a pair in 'beams'; add the second beam, or remove it")
        return self

    @abstractmethod
    def signs(self, session: Session) -> Signs:
        """Watch the beams, with times on the session's monotonic clock."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        async with aclosing(self.signs(session)) as signs:
            found = await anext(signs)
            assert isinstance(found, InitialState)
            settings = self.model_dump(exclude={"port", "deadline"})
            yield Identity(model="Beam trigger", settings=settings)
            yield BEAM_BROKEN
            clock = WallClock(session)
            tracker = Tracker(
                found.active,
                found.at,
                clock.offset,
                debounce=self.debounce,
                gap=self.gap,
                spacing=self.spacing,
            )
            async for sign in signs:
                assert not isinstance(sign, InitialState)
                for report in tracker.take(sign, clock.read()):
                    if isinstance(report, Reading):
                        report = replace(report, flags=report.flags | found.flags)
                    yield report

"""The driver: it plays the yard one second at a time."""

import math
from collections.abc import AsyncIterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from railnoised import Driver, Flag, Identity, Reading, Report, Series, Session, Span
from railnoised_drivers.simulator import meter, yard
from railnoised_drivers.simulator.chance import Floats, SeededRandom

_PLACES = {"bedside": yard.bedside, "crew": yard.crew, "trackside": yard.trackside}
_DOSIMETER_LEVELS = ("LAeq", "LAS", "LASmax", "LCpeak")
_SHIFT = 8 * 3600
_FIRST_SHIFT = 7 * 3600
# Making a second costs nearly as much as making this many, so they are made ahead.
_MADE_AHEAD = 300


class Simulator(Driver):
    """A simulated rail yard with trains, horns, couplings and wind."""

    plays: Literal["bedside", "crew", "trackside", "wind"] = "bedside"
    """The instrument: a meter in a camp car, a dosimeter, a meter outdoors or a weather mast."""

    seed: int = 1
    """Instruments with the same seed hear the same trains."""

    bands: bool = False
    """Add third octaves from 6.3 Hz to 20 kHz."""

    gain: Annotated[float, Field(ge=-60, le=60)] = 0.0
    """Decibels added to every level."""

    utc_offset: Annotated[float, Field(ge=-24, le=24)] = 0.0
    """Hours that the yard's day, and its shifts at 07:00, 15:00 and 23:00, are ahead of UTC."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        yield self.identity()
        first, names, table = 0, list[str](), np.empty((0, 0))
        while True:
            second = int(await session.next_second()) - 1
            if not first <= second < first + len(table):
                values = self._values(second, second + _MADE_AHEAD)
                first, names, table = second, list(values), np.column_stack(list(values.values()))
            row = zip(names, table[second - first].tolist(), strict=True)
            present = {name: value for name, value in row if not math.isnan(value)}
            yield Reading(present, duration=1.0, time=second, flags=Flag.SIMULATED)

    def identity(self) -> Identity:
        settings = self.model_dump(exclude={"deadline", "plays"})
        return Identity(maker="Simulated", model=self.plays, settings=settings)

    def series(self, span: Span) -> Series:
        """The rows that it would log in a span. Ask for a long span a day at a time."""
        first, stop = math.ceil(span.start), math.floor(span.end)
        if stop <= first:
            return Series.joined([])
        return Series.of(np.arange(first, stop), 1, self._values(first, stop), flags=Flag.SIMULATED)

    def _values(self, first: int, stop: int) -> dict[str, Floats]:
        offset = round(self.utc_offset * 3600)
        if self.plays == "wind":
            weather = yard.weather(SeededRandom(self.seed, np.arange(first, stop)), offset)
            return {name: np.round(column, 1) for name, column in weather.items()}
        if self.plays != "crew":
            return self._levels(first, stop, offset)
        into_shift = (first + offset - _FIRST_SHIFT) % _SHIFT
        values = self._levels(first - into_shift, stop, offset)
        values |= meter.running_dose(values["LAS"], np.arange(len(values["LAS"])) // _SHIFT)
        kept = (*_DOSIMETER_LEVELS, "dose", "twa")
        return {
            name: each[into_shift:] for name, each in values.items() if name in kept or "_" in name
        }

    def _levels(self, first: int, stop: int, offset: int) -> dict[str, Floats]:
        chance = SeededRandom(self.seed, np.arange(first - meter.RUN_IN, stop))
        return meter.levels(_PLACES[self.plays](chance, offset), chance, self.gain, self.bands)


DRIVER = Simulator

"""The driver: it plays the yard one second at a time."""

import math
from collections.abc import AsyncIterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from railnoised import Driver, Flag, Identity, Reading, Report, Series, Session, Span
from railnoised_drivers.simulator import bunkhouse, meter, yard
from railnoised_drivers.simulator.chance import Floats, SeededRandom

_PLACES = {
    "bedside": yard.bedside,
    "bunkhouse": bunkhouse.bed,
    "outside": bunkhouse.outside,
    "crew": yard.crew,
    "trackside": yard.trackside,
}
_DOSIMETER_LEVELS = ("LAeq", "LAS", "LASmax", "LCpeak", "dose", "twa")
_OUTSIDE_LEVELS = ("LAeq", "LAFmax")
_SHIFT = 8 * 3600
_FIRST_SHIFT = 7 * 3600
# Making a second costs nearly as much as making this many, so they are made ahead.
_MADE_AHEAD = 300


class Simulator(Driver):
    """A simulated rail yard with trains, horns, couplings and wind."""

    plays: Literal["bedside", "bunkhouse", "outside", "crew", "trackside", "wind"] = "bedside"
    """A meter in a camp car, in or outside a bunkhouse, or by the track; a dosimeter; a mast."""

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
        if self.plays == "outside":
            return _only(_OUTSIDE_LEVELS, self._levels(first, stop, offset))
        if self.plays != "crew":
            return self._levels(first, stop, offset)
        into_shift = (first + offset - _FIRST_SHIFT) % _SHIFT
        values = self._levels(first - into_shift, stop, offset)
        values |= meter.running_dose(values["LAS"], np.arange(len(values["LAS"])) // _SHIFT)
        return {name: each[into_shift:] for name, each in _only(_DOSIMETER_LEVELS, values).items()}

    def _levels(self, first: int, stop: int, offset: int) -> dict[str, Floats]:
        chance = SeededRandom(self.seed, np.arange(first - meter.RUN_IN, stop))
        return meter.levels(_PLACES[self.plays](chance, offset), chance, self.gain, self.bands)


def _only(kept: tuple[str, ...], values: dict[str, Floats]) -> dict[str, Floats]:
    """These quantities, and any bands."""
    return {name: each for name, each in values.items() if name in kept or "_" in name}


DRIVER = Simulator

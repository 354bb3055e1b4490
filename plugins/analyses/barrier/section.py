"""The ground between source and receiver, and the barrier on it."""

import math
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from railnoised import Options, suggestion
from railnoised_plugins.analyses.shared.units import Metres, SoundSpeed

GROUNDS = {"rigid": math.inf, "asphalt": 20_000, "soil": 5000, "grass": 300, "snow": 30}
"""Typical effective flow resistivities, in kPa s/m2."""


def _resistivity(given: object) -> object:
    if not isinstance(given, str) or not given[:1].isalpha():
        return given
    if given.lower() not in GROUNDS:
        raise ValueError(f"that is not a known ground; {suggestion(given, GROUNDS)}")
    return GROUNDS[given.lower()]


class Section(Options):
    """Flat ground along a line perpendicular to the track. Distances are from the source."""

    receiver_distance: Metres = Field(default=30, ge=1, le=1000)
    """The distance from the source to the receiver."""

    receiver_height: Metres = Field(default=1.5, ge=0, le=100)
    """The receiver's height."""

    barrier_distance: Metres = Field(default=7.5, ge=0.5)
    """The distance from the source to the barrier."""

    barrier_height: Metres = Field(default=3, ge=0, le=50)
    """The barrier's height; 0 for the ground alone."""

    barrier_length: Metres | None = Field(default=None, ge=1, le=100_000)
    """The barrier's length, half to either side.  [default: endless]"""

    ground: Annotated[float, Field(ge=1, allow_inf_nan=True), BeforeValidator(_resistivity)] = 300
    """rigid, asphalt, soil, grass (300), snow, or a flow resistivity in kPa s/m2."""

    sound_speed: SoundSpeed = Field(default=344, ge=280, le=380)
    """The speed of sound."""

    @model_validator(mode="after")
    def _barrier_between(self) -> Self:
        if self.barrier_height and self.barrier_distance > self.receiver_distance - 0.5:
            raise ValueError(
                f"The barrier at {self.barrier_distance:g} m must be at least 0.5 m short of the "
                f"receiver at {self.receiver_distance:g} m; both are measured from the source"
            )
        return self

"""The horn, the crossing and the two approaches to it."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from railnoised import Options
from railnoised_plugins.analyses.shared.units import (
    FOOT,
    MPH,
    Decibels,
    Degrees,
    Duration,
    Metres,
    MetresPerSecond,
)


def _pairs(given: object) -> object:
    if not isinstance(given, str):
        return given
    pairs = [each.split(":") for each in given.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("write angles and decibels as 0:0,90:-4,180:-9")
    return pairs


Directivity = Annotated[tuple[tuple[Degrees, Decibels], ...], BeforeValidator(_pairs)]


class Site(Options):
    """A horn and a crossing. The defaults are the paper's.

    Numbers are in SI units and degrees, and strings take units.
    """

    level: Decibels | None = Field(default=None, ge=40, le=160)
    """The horn's dB(A), measured in front of the locomotive.  [default: 96, the legal minimum]"""

    measured_at: Metres = Field(default=100 * FOOT, ge=1, le=1000, examples=["100ft"])
    """How far in front of the locomotive that level was measured."""

    microphone_height: Metres = Field(default=4 * FOOT, ge=0, le=20, examples=["4ft"])
    """How high that level was measured."""

    horn_height: Metres = Field(default=15 * FOOT, ge=0, le=20, examples=["15ft"])
    """The horn's height."""

    setback: Metres = Field(default=30 * FOOT, ge=0, le=1000, examples=["30ft"])
    """The distance from the front of the locomotive back to the horn."""

    directivity: Directivity | None = None
    """10 log10(Q) by angle from straight ahead, as 0:0,90:-4,180:-9.  [default: 0 all around]"""

    drop_off: Decibels | None = Field(default=None, ge=1, le=15)
    """The decibels lost per doubling of distance.  [default: 6.02]"""

    k: float | None = Field(default=None, ge=0.15, le=2.5)
    """The drop-off as the exponent in r^(2k)."""

    anchored: bool = False
    """Find the sound power with this drop-off, not with k = 1, so the horn's level is kept."""

    train_speed: MetresPerSecond = Field(default=50 * MPH, ge=0, le=100, examples=["50mph"])
    """The train's speed."""

    vehicle_speed: MetresPerSecond = Field(default=30 * MPH, gt=0, le=70, examples=["30mph"])
    """The road vehicle's speed."""

    road_angle: Degrees = Field(default=0, ge=-90, le=90)
    """How far the road's approach is turned from square, away from the train's."""

    track_angle: Degrees = Field(default=0, ge=-90, le=90)
    """How far the train's approach is turned from square, away from the road's."""

    ear_height: Metres = Field(default=4 * FOOT, ge=0, le=20, examples=["4ft"])
    """The height of the driver's ear."""

    reaction: Duration = Field(default=1.5, ge=0, le=10)
    """The driver's time to perceive, decide and react."""

    drag: float = Field(default=0.7, ge=0.05, le=1.5)
    """The braking vehicle's deceleration, in g."""

    @field_validator("directivity")
    @classmethod
    def _from_ahead_to_behind(cls, pattern: Directivity | None) -> Directivity | None:
        if pattern is None:
            return None
        angles = [angle for angle, _ in pattern]
        if len(set(angles)) < len(angles) or min(angles, default=1) != 0 or max(angles) > 180:
            raise ValueError("give each angle once, from 0 to at most 180")
        if any(abs(gain) > 60 for _, gain in pattern):
            raise ValueError("give 10 log10(Q) of -60 to 60 dB, not the level at each angle")
        return tuple(sorted(pattern))

    @model_validator(mode="after")
    def _one_drop_off(self) -> Self:
        if self.k is not None and self.drop_off is not None:
            raise ValueError("The drop-off and k say the same thing; give one of them")
        return self

"""The array and the site."""

import cmath
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from railnoised import Options
from railnoised_plugins.analyses.shared.units import Metres, SoundSpeed, listed

Method = Literal["cross-spectral", "lowest-pair", "matched-field"]
Heights = Annotated[tuple[Annotated[Metres, Field(ge=0, le=20)], ...], BeforeValidator(listed)]


def _complex(given: object) -> object:
    try:
        return (
            complex(given.replace(" ", "").replace("i", "j")) if isinstance(given, str) else given
        )
    except ValueError:
        raise ValueError("write it as 0.9 or 0.9+0.1i") from None


class Setup(Options):
    """A vertical array on flat, hard ground. The defaults are those of Coulson (1996)."""

    heights: Heights = (0.02, 0.06, 0.10, 0.20, 0.35, 0.60, 0.99, 1.61)
    """The microphones' heights, in the order of the channels. The lowest is the reference."""

    distance: Metres = Field(default=7.5, ge=1, le=200)
    """The distance from the array to the middle of the lane or track."""

    method: Method = "cross-spectral"
    """One of cross-spectral, lowest-pair (older, and biased upward by noise) or matched-field."""

    sound_speed: SoundSpeed = Field(default=344, ge=280, le=380)
    """The speed of sound."""

    reflection: Annotated[complex, BeforeValidator(_complex)] = 1 + 0j
    """The ground's reflection coefficient, such as 0.9+0.1i, for waves exp(+ikr)."""

    max_height: Metres = Field(default=5, ge=0.5, le=10)
    """The highest source that is thought possible."""

    sub_sources: Heights = (0, 1.52)
    """The two heights between which the sound is shared."""

    min_snr: float = Field(default=10, ge=0, le=60)
    """A smaller signal-to-noise ratio, in dB, is marked."""

    @field_validator("heights")
    @classmethod
    def _an_array(cls, heights: tuple[float, ...]) -> tuple[float, ...]:
        if not 2 <= len(heights) <= 64 or len(set(heights)) < len(heights):
            raise ValueError("give 2 to 64 different heights, one for each channel")
        return heights

    @field_validator("reflection")
    @classmethod
    def _hard_ground(cls, reflection: complex) -> complex:
        if not cmath.isfinite(reflection) or abs(reflection) > 1.001 or reflection.real < 0:
            raise ValueError("hard ground has a positive real part and a magnitude of at most 1")
        return reflection

    @field_validator("sub_sources", "truck_sub_sources", check_fields=False)
    @classmethod
    def _two_in_order(cls, heights: tuple[float, ...]) -> tuple[float, ...]:
        if len(heights) != 2 or heights[0] >= heights[1]:
            raise ValueError("give the lower height and then the upper, such as 0,1.52")
        return heights

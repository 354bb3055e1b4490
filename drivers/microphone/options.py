"""The keys of a microphone in the station file."""

import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, StrictInt, field_validator, model_validator

from railnoised import FilePath, Options, Seconds

_Input = Annotated[StrictInt, Field(ge=1, le=64)]
_Level = Annotated[float, Field(ge=0, le=200)]
_MOST_CHANNELS = 16

BEAM_CHANNEL = "beams"


class Beams(Options):
    """Beam triggers wired to inputs of the same card."""

    inputs: Annotated[list[_Input], Field(min_length=1, max_length=2)]
    """The inputs of beam `a` and, if there is one, beam `b`."""
    spacing: Annotated[float, Field(gt=0)] | None = None
    """Meters between the two beams, for the speed."""
    threshold: Annotated[float, Field(gt=0, le=2)] = 0.1
    """The smallest step that is an edge, as a share of full scale."""
    invert: bool = False
    """Whether a break makes the signal fall rather than rise."""
    debounce: Annotated[float, Field(ge=0, le=0.5)] = 0.005
    """Seconds for which a change must hold."""
    gap: Annotated[Seconds, Field(le=60)] = 10.0
    """How long the beams must stay clear for a passage to end."""


class Clips(Options):
    """The settings for saving the sound around loud events or beam triggers."""

    above: _Level | None = None
    """Save a clip when LAFmax reaches this level in dB on any channel."""
    beams: bool | str = False
    """Save each passage: true for this instrument's beams, or a beam instrument's name."""
    before: Annotated[Seconds, Field(le=30)] = 2.0
    """How long before its trigger a clip begins."""
    after: Annotated[Seconds, Field(le=30)] = 2.0
    """How long after its trigger a clip ends."""
    longest: Annotated[Seconds, Field(le=600)] = 300.0
    """A clip is closed at this length."""
    quota_mb: Annotated[float, Field(gt=0)] = 1000
    """The megabytes that this instrument's clips may take."""
    overwrite: bool = False
    """At the quota, remove the oldest clips rather than stop saving."""
    folder: FilePath | None = None
    """Where clips go. The default is `RECORD-clips` beside the record."""

    @model_validator(mode="after")
    def _can_be_made(self) -> Self:
        if self.above is None and not self.beams:
            raise ValueError("nothing would trigger a clip; give `above` or `beams`")
        if self.longest <= self.before + self.after:
            raise ValueError("`longest` must be more than `before` and `after` together")
        return self


class MicrophoneOptions(Options):
    device: str | None = None
    """Part of the sound card's name. The default is the system's input."""
    rate: Annotated[int, Field(ge=16_000, le=96_000)] = 48_000
    """The sample rate in Hz."""
    channels: int | dict[str, int] = 1
    """How many microphones there are, from input 1 up, or a table of names and their inputs."""
    bands: bool = False
    """Whether to log third octaves too."""
    full_scale: float | list[float] | None = None
    """The level of a sample value of 1.0, in dB, for all channels or each, until calibrated."""
    calibration_file: FilePath | list[FilePath] | None = None
    """The maker's file of the microphone's response, or a list with one for each channel."""
    beams: Beams | None = None
    """Beam triggers wired to inputs of the same card."""
    clips: Clips | None = None
    """When to save the sound around loud events or beam triggers. Without it, none is kept."""

    @property
    def microphones(self) -> dict[str | None, int]:
        """Each channel's input, counted from 1. A lone microphone's channel has no name."""
        if isinstance(self.channels, dict):
            return dict(self.channels.items())
        if self.channels == 1:
            return {None: 1}
        return {str(number): number for number in range(1, self.channels + 1)}

    @property
    def calibration_files(self) -> list[Path]:
        given = self.calibration_file
        return [given] if isinstance(given, Path) else given or []

    def instruments(self, name: str) -> list[str]:
        """What the microphones are called in the record."""
        return [f"{name}.{channel}" if channel else name for channel in self.microphones]

    # These check before pydantic does, whose complaints about a union name only its first type.

    @field_validator("channels", mode="before")
    @classmethod
    def _channels(cls, given: object) -> object:
        table = given if isinstance(given, dict) else {}
        count = len(table) or given
        if type(count) is not int or not 1 <= count <= _MOST_CHANNELS:
            raise ValueError(
                f"give 1 to {_MOST_CHANNELS} microphones, as a number or as {{low = 1, high = 2}}"
            )
        for name, number in table.items():
            if not re.fullmatch(r"[\w-]{1,30}", name) or name == BEAM_CHANNEL:
                raise ValueError(f"{name!r} cannot name a channel; use a word other than 'beams'")
            if type(number) is not int or not 1 <= number <= 64:
                raise ValueError(f"the input of {name!r} must be a whole number from 1 to 64")
        return given

    @field_validator("full_scale", mode="before")
    @classmethod
    def _full_scale(cls, given: object) -> object:
        levels = given if isinstance(given, list) else [given]
        if given is not None and not all(
            isinstance(level, int | float) and 60 <= level <= 200 for level in levels
        ):
            raise ValueError("give a level from 60 to 200 dB, or a list with one for each channel")
        return given

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        inputs = [*self.microphones.values(), *(self.beams.inputs if self.beams else ())]
        if twice := [number for number in inputs if inputs.count(number) > 1]:
            raise ValueError(
                f"input {twice[0]} is used twice; give each microphone and beam its own"
            )
        if isinstance(self.full_scale, list) and len(self.full_scale) != len(self.microphones):
            raise ValueError(
                f"`full_scale` must list {len(self.microphones)} levels, one for each channel"
            )
        if len(self.calibration_files) not in (0, len(self.microphones)):
            raise ValueError(
                f"`calibration_file` must list {len(self.microphones)} files, one for each channel"
            )
        if self.clips and self.clips.beams is True and not self.beams:
            raise ValueError(
                "clips have `beams = true`, but there are none; add the table `beams`, or name a "
                "beam instrument"
            )
        return self

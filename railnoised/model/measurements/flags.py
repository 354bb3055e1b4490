"""What is known about a row besides its values."""

from enum import IntFlag


class Flag(IntFlag):
    """A note on a row, which keeps its values. The numbers are stored, so they never change."""

    NONE = 0
    OVERLOAD = 1
    UNDER_RANGE = 2
    UNSYNCHRONISED = 4
    CALIBRATION = 8
    ESTIMATED = 16
    SIMULATED = 32
    IMPLAUSIBLE = 64
    REDATED = 128

    @property
    def names(self) -> list[str]:
        return [str(flag.name).lower() for flag in self]


NEVER_COUNTED = Flag.CALIBRATION | Flag.IMPLAUSIBLE
"""Rows that are kept, but are part of no level or dose."""

"""Readings from meters that send only the level on their display."""

import math
from dataclasses import dataclass

from railnoised import Flag, InstrumentError, Reading

# Longer than a calibrator is usually left on, and than any other sound keeps to 0.1 dB.
_LONGEST_STEADY = 60


def spot_reading(
    level: float, weighting: str, time_weighting: str, flags: Flag, time: float | None = None
) -> Reading:
    """Such a meter has no Leq or maximum, so those are estimated from its levels in each second."""
    name = f"L{weighting}{time_weighting[0].upper()}"
    values = dict.fromkeys((f"L{weighting}eq", name, f"{name}max"), level)
    return Reading(values, flags=flags | Flag.ESTIMATED, time=time)


def polled_reading(level: float, weighting: str, time_weighting: str, flags: Flag) -> Reading:
    """The same for one level a second, which says too little about the maximum to store one."""
    names = (f"L{weighting}eq", f"L{weighting}{time_weighting[0].upper()}")
    return Reading(dict.fromkeys(names, level), flags=flags | Flag.ESTIMATED)


def range_flags(level: float, low: float, high: float) -> Flag:
    """A level at an end of the range counts as beyond it, since the meter may stop there."""
    if level >= high:
        return Flag.OVERLOAD
    return Flag.UNDER_RANGE if level <= low else Flag.NONE


@dataclass
class HoldDetector:
    """A detector of a frozen display, for meters that do not report their HOLD key.

    It must outlast a connection, or each new one would log the frozen level again.
    """

    level: float | None = None
    since: float = math.inf

    def check(self, level: float, flags: Flag, now: float) -> None:
        if level != self.level:
            self.level, self.since = level, now
        elif now - self.since > _LONGEST_STEADY and Flag.UNDER_RANGE not in flags:
            raise InstrumentError(
                f"The level has stayed at {level:g} dB for over a minute; switch HOLD off, or "
                "take the calibrator off."
            )

"""Meters that give only the level on their display."""

from railnoised import Flag, Reading


def display_reading(
    level: float, weighting: str, time_weighting: str, low: float, high: float
) -> Reading:
    """A spot level, which also stands in for the Leq. At an end of the range it is only a bound."""
    flags = Flag.ESTIMATED
    if level >= high:
        flags |= Flag.OVERLOAD
    elif level <= low:
        flags |= Flag.UNDER_RANGE
    names = (f"L{weighting}eq", f"L{weighting}{time_weighting[0].upper()}")
    return Reading(dict.fromkeys(names, level), flags=flags)

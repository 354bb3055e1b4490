"""How the dashboard writes times."""

from datetime import datetime, tzinfo

from railnoised.model.span import Span
from railnoised.model.times import DAY, duration_text


def day(at: float, zone: tzinfo) -> str:
    local = datetime.fromtimestamp(at, zone)
    return f"{local:%b} {local.day}"


def moment(at: float, zone: tzinfo, *, seconds: bool = True) -> str:
    local = datetime.fromtimestamp(at, zone)
    return f"{local:%a} {day(at, zone)} {local:%H:%M}" + (f":{local:%S}" if seconds else "")


def period(span: Span, zone: tzinfo) -> str:
    """Two times, with no more of the second than differs."""
    seconds = bool(span.start % 60 or span.end % 60)
    first, last = (moment(edge, zone, seconds=seconds) for edge in span)
    return f"{first} to {last.rpartition(' ')[2] if span.seconds < DAY else last}"


def age(seconds: float) -> str:
    """Coarser as it grows, so that a line about the past does not change every second."""
    grain = 1 if seconds < 60 else 60 if seconds < DAY else DAY
    return duration_text(max(seconds // grain * grain, 1))

"""How values, times and states are written. A state is always a word, never only a color."""

import math
from collections.abc import Iterable
from datetime import datetime, tzinfo

from rich.text import Text

from railnoised.acoustics.bands import band_of
from railnoised.acoustics.decibels import rounded
from railnoised.model.finding import Figure
from railnoised.model.quantity import Quantity
from railnoised.model.span import Span
from railnoised.model.text import printable
from railnoised.model.times import duration_text
from railnoised.steps import MS_PER_MPH

GOOD, DOUBTFUL, BAD = "green", "yellow", "red"

_HEADLINES = ("LAeq", "LAS", "LAF", "LASmax", "LAFmax", "wind_speed")
_UNITS = {"m/s": "mph", "degC": "°C", "degrees": "°"}


def plain(text: object, style: str = "") -> Text:
    """Anyone's text, shown as it is."""
    return Text(printable(text), style)


def badge(word: str, colour: str) -> Text:
    return Text.assemble((f" {word} ", f"bold reverse {colour}"))


def broadband(quantities: Iterable[str]) -> list[str]:
    """The quantities that are no bands, with the one that best stands for an instrument first."""
    names = [name for name in quantities if not band_of(name)]
    first = [name for name in _HEADLINES if name in names][:1]
    return first + [name for name in names if name not in first]


def factor(quantity: Quantity) -> float:
    """What a stored value is multiplied by to show it. The regulations give wind in mph."""
    return 1 / MS_PER_MPH if quantity.unit == "m/s" else 1.0


def unit(quantity: Quantity) -> str:
    return printable(_UNITS.get(quantity.unit, quantity.unit))


def tenths(value: float | None) -> str:
    """Rounded as the rules round, so that the figure shown is the figure compared."""
    return f"{rounded(value):.1f}" if value is not None and math.isfinite(value) else "--"


def allowed(figure: Figure) -> str:
    """The limit, with any lower one and any tolerance: `55`, `96-110` or `90+2`."""
    lowest = "" if figure.lower_limit is None else f"{figure.lower_limit:g}-"
    return f"{lowest}{figure.limit:g}" + f"{figure.tolerance:+.3g}" * bool(figure.tolerance)


def amount(value: float, quantity: Quantity) -> str:
    """A stored value without its unit."""
    if quantity.unit == "dB" or quantity.decimals <= 1 or not 0 < abs(value) < 1:
        return tenths(value * factor(quantity))
    return f"{value * factor(quantity):.2f}"


def day(at: float, zone: tzinfo) -> str:
    local = datetime.fromtimestamp(at, zone)
    return f"{local:%b} {local.day}"


def moment(at: float, zone: tzinfo, *, seconds: bool = True) -> str:
    local = datetime.fromtimestamp(at, zone)
    return f"{local:%a} {day(at, zone)} {local:%H:%M}" + f":{local:%S}" * seconds


def period(span: Span, zone: tzinfo) -> str:
    """Two times, with no more of the second than differs."""
    seconds = bool(span.start % 60 or span.end % 60)
    first, last = (moment(edge, zone, seconds=seconds) for edge in span)
    return f"{first} to {last.rpartition(' ')[2] if span.seconds < 86400 else last}"


def age(seconds: float) -> str:
    """Coarser as it grows, so that a line about the past does not change every second."""
    grain = 1 if seconds < 60 else 60 if seconds < 86400 else 86400
    return duration_text(max(seconds // grain * grain, 1))


def gauge(share: float, width: int, colour: str, pace: float | None = None) -> Text:
    """A bar filled to a share, with a tick where an even pace would have it."""
    filled = min(max(round(share * width), share > 0), width)
    cells = [("▆", colour)] * filled + [("▁", "dim")] * (width - filled)
    if pace is not None and 0 <= pace < 1:
        cells[int(pace * width)] = ("┃", "bold")
    return Text.assemble(*cells)

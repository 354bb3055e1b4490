"""Which quantities the dashboard shows first, and in which units."""

from collections.abc import Iterable

from railnoised.acoustics.bands import band_of
from railnoised.model.formatting import tenths
from railnoised.model.measurements.quantity import Quantity
from railnoised.model.measurements.units import MS_PER_MPH
from railnoised.model.text import printable

_HEADLINES = ("LAeq", "LAS", "LAF", "LASmax", "LAFmax", "Lavg", "wind_speed")
_UNITS = {"m/s": "mph", "degC": "°C", "degrees": "°"}


def broadband(quantities: Iterable[str]) -> list[str]:
    """The quantities that are no bands, with the one that best stands for an instrument first."""
    names = [name for name in quantities if not band_of(name)]
    first = [name for name in _HEADLINES if name in names][:1]
    return first + [name for name in names if name not in first]


def is_share(quantity: Quantity) -> bool:
    """Whether it is the part of the time that something ran, which is shown as a percentage."""
    return quantity.name == "hvac_running"


def factor(quantity: Quantity) -> float:
    """What a stored value is multiplied by to show it. The regulations give wind in mph."""
    if is_share(quantity):
        return 100.0
    return 1 / MS_PER_MPH if quantity.unit == "m/s" else 1.0


def unit(quantity: Quantity) -> str:
    return "%" if is_share(quantity) else printable(_UNITS.get(quantity.unit, quantity.unit))


def amount(value: float, quantity: Quantity) -> str:
    """A stored value without its unit."""
    if is_share(quantity):
        return f"{value * factor(quantity):.0f}"
    if quantity.unit == "dB" or quantity.decimals <= 1 or not 0 < abs(value) < 1:
        return tenths(value * factor(quantity))
    return f"{value * factor(quantity):.2f}"

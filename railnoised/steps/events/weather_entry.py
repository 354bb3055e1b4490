"""What a `weather` entry may hold."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from railnoised.model.measurements.units import MS_PER_MPH
from railnoised.plugin.options import Options
from railnoised.steps.facts import Number

KEYS = {
    "wind": "wind_mph",
    "gusts": "gust_mph",
    "precipitation": "precipitation",
    "temperature": "temperature_f",
    "humidity": "humidity",
}
"""Each condition, and the key that states it."""

_Speed = Annotated[Number, Field(ge=0, le=300)]
_COMPASS = (
    *("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE"),
    *("S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"),
)


def _degrees(given: object) -> object:
    if not isinstance(given, str):
        return given
    if (point := given.strip().upper()) in _COMPASS:
        return _COMPASS.index(point) * 360 / len(_COMPASS)
    try:
        return float(point)
    except ValueError:
        raise ValueError("write it in degrees, or as a compass point such as NW") from None


_Direction = Annotated[Number, Field(ge=0, le=360), BeforeValidator(_degrees)]


class Weather(Options):
    """The facts of a `weather` entry."""

    wind_mph: _Speed | None = None
    wind_ms: _Speed | None = None
    wind_direction: _Direction | None = None
    gust_mph: _Speed | None = None
    gust_ms: _Speed | None = None
    temperature_f: Number | None = None
    temperature_c: Number | None = None
    humidity: Annotated[Number, Field(ge=0, le=100)] | None = None
    precipitation: bool | None = None

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        twins = ("wind_mph wind_ms", "gust_mph gust_ms", "temperature_f temperature_c")
        for first, second in map(str.split, twins):
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise ValueError(f"give '{first}' or '{second}', not both")
        return self

    def conditions(self) -> dict[str, float]:
        """What was observed, in the regulations' units."""
        celsius = self.temperature_c
        found = {
            "wind": self.wind_mph if self.wind_ms is None else self.wind_ms / MS_PER_MPH,
            "gusts": self.gust_mph if self.gust_ms is None else self.gust_ms / MS_PER_MPH,
            "precipitation": self.precipitation,
            "temperature": self.temperature_f if celsius is None else celsius * 1.8 + 32,
            "humidity": self.humidity,
        }
        return {name: float(value) for name, value in found.items() if value is not None}

"""The weather that a measurement outdoors needs."""

from typing import Annotated

from pydantic import Field

from railnoised.plugin.options import Options

MS_PER_MPH = 0.44704
WIND_LIMIT_MPH = 12.0

_Speed = Annotated[float, Field(ge=0, le=300)]


class Weather(Options):
    """The facts of a `weather` entry."""

    wind_mph: _Speed | None = None
    wind_ms: _Speed | None = None
    gust_mph: _Speed | None = None
    gust_ms: _Speed | None = None
    temperature_f: float | None = None
    temperature_c: float | None = None
    humidity: Annotated[float, Field(ge=0, le=100)] | None = None
    precipitation: bool | None = None

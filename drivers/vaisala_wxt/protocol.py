"""Vaisala's ASCII lines, such as `0R1,Dm=182D,Sm=4.1M`, in SI units."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from railnoised_drivers.shared.units import KMH, KNOT, MPH

_Convert = Callable[[float], float]


def _scales(**factors: float) -> dict[str, _Convert]:
    return {letter: float(factor).__mul__ for letter, factor in factors.items()}


_SPEED = _scales(M=1, K=KMH, S=MPH, N=KNOT)
_RAIN = _scales(M=1, I=25.4)
_WANTED: Mapping[str, tuple[str, Mapping[str, _Convert]]] = {
    "Dm": ("wind_direction", _scales(D=1)),
    "Sm": ("wind_speed", _SPEED),
    "Sx": ("wind_gust", _SPEED),
    "Ta": ("temperature", {"C": float, "F": lambda degrees: (degrees - 32) / 1.8}),
    "Ua": ("humidity", _scales(P=1)),
    "Pa": ("pressure", _scales(H=1, P=0.01, B=1000, M=1.333224, I=33.86389)),
    "Rc": ("rain_total", _RAIN),
    "Ri": ("rain_intensity", _RAIN),
}
_LINE = re.compile(r"(?P<address>[0-9A-Za-z])(?P<kind>R[01235]|TX|WU),(?P<rest>[ -~]*)")
_FIELD = re.compile(r"(?P<key>[A-Z][a-z])=(?P<number>-?\d{1,7}(?:\.\d{1,4})?)(?P<unit>[A-Za-z#])")


@dataclass(frozen=True)
class DataMessage:
    kind: str
    """`R1` wind, `R2` air, `R3` rain, `R5` supervisor or `R0`, a choice of them all."""
    values: Mapping[str, float]
    """Without the fields that the unit marks invalid."""


@dataclass(frozen=True)
class TextMessage:
    text: str
    kind = "TX"


@dataclass(frozen=True)
class WindSettings:
    interval: int
    """Seconds from one update of the wind to the next."""
    average: int
    """Seconds that each update covers."""
    others: Mapping[str, str]
    kind = "WU"


Message = DataMessage | TextMessage | WindSettings


def parse(line: bytes, address: str = "0") -> Message | None:
    """None for a line from another address, or one with any damage: there is no checksum."""
    found = _LINE.fullmatch(line.replace(b"\0", b"").strip().decode("latin-1"))
    if not found or found["address"] != address:
        return None
    if found["kind"] == "TX":
        return TextMessage(found["rest"])
    fields = found["rest"].split(",")
    return _wind_settings(fields) if found["kind"] == "WU" else _data(found["kind"], fields)


def _data(kind: str, fields: list[str]) -> DataMessage | None:
    values, seen = {}, set()
    for text in fields:
        if text.startswith("Id="):
            continue
        field = _FIELD.fullmatch(text)
        if not field or field["key"] in seen:
            return None
        seen.add(field["key"])
        if field["key"] in _WANTED and field["unit"] != "#":
            name, units = _WANTED[field["key"]]
            if field["unit"] not in units:
                return None
            values[name] = units[field["unit"]](float(field["number"]))
    return DataMessage(kind, values)


def _wind_settings(fields: list[str]) -> WindSettings | None:
    settings = {key: value for key, _, value in (field.partition("=") for field in fields)}
    interval, average = settings.pop("I", ""), settings.pop("A", "")
    if not all(re.fullmatch(r"[1-9]\d{0,4}", each) for each in (interval, average)):
        return None
    return WindSettings(int(interval), int(average), settings)

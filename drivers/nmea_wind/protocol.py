"""NMEA 0183 sentences MWV, MDA and XDR, as pure functions of bytes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pynmea2

from railnoised_drivers.shared.units import KMH, KNOT, MPH

_LONGEST = 256  # the standard says 82, which real instruments exceed
_FRAME = re.compile(rb"\$\w\w(?:MWV|MDA|XDR),[ -#%%-)+-~]{0,%d}\*[0-9A-Fa-f]{2}" % (_LONGEST - 10))
_NUMBER = re.compile(r"[-+]?([0-9]{1,9}(\.[0-9]{0,9})?|\.[0-9]{1,9})")

# P and F are Gill's letters, and S is Vaisala's.
_SPEEDS = {"M": 1, "N": KNOT, "K": KMH, "P": MPH, "S": MPH, "F": 0.3048 / 60}
_INCH_OF_MERCURY = 33.86389

TRANSDUCERS: Mapping[str, tuple[str, Mapping[str, float]]] = {
    "temperature": ("C", {"C": 1}),
    "humidity": ("H", {"P": 1}),
    "pressure": ("P", {"B": 1000, "H": 1}),
    "wind_direction": ("A", {"D": 1}),
    "wind_speed": ("S", _SPEEDS),
    "wind_gust": ("S", _SPEEDS),
}
"""For each quantity, its XDR type and the factor of each unit."""


class Sentence(NamedTuple):
    talker: str
    kind: str
    reference: str
    """`R` or `T` in an MWV sentence, else empty."""
    values: dict[str, float]

    @property
    def source(self) -> str:
        return f"{self.talker}{self.kind} {self.reference}".strip()


class SentenceParser:
    """A parser of NMEA sentences. `xdr` gives the transducer name of each quantity."""

    def __init__(self, xdr: Mapping[str, str] | None = None) -> None:
        self._xdr = xdr or {}
        self._rest = b""

    def feed(self, data: bytes) -> list[Sentence]:
        data = self._rest + data
        frames = list(_FRAME.finditer(data))
        self._rest = data[frames[-1].end() if frames else 0 :][-_LONGEST:]
        sentences = (self._sentence(frame[0].decode()) for frame in frames)
        return [each for each in sentences if each and each.values]

    def _sentence(self, frame: str) -> Sentence | None:
        try:
            parsed = pynmea2.parse(frame, check=True)
        except pynmea2.ParseError:
            return None
        if not isinstance(parsed, pynmea2.TalkerSentence):
            return None
        kind, fields = parsed.sentence_type, [*parsed.data, *[""] * 20]
        if kind == "XDR":
            found = dict(_transducers(fields, self._xdr))
        else:
            found = _wind(fields) if kind == "MWV" else _weather(fields)
        values = {name: value for name, value in found.items() if value is not None}
        return Sentence(parsed.talker, kind, fields[1] if kind == "MWV" else "", values)


def _wind(fields: Sequence[str]) -> dict[str, float | None]:
    angle, reference, speed, unit, status = fields[:5]
    # Some gateways leave the status out, and Gill can send its own, in which 00 is good.
    if status not in ("A", "", "00") or reference not in ("R", "T"):
        return {}
    return {"wind_speed": _scaled(speed, _SPEEDS.get(unit)), "wind_direction": _scaled(angle)}


def _weather(fields: Sequence[str]) -> dict[str, float | None]:
    def first(*choices: tuple[int, str, float]) -> float | None:
        found = (
            _scaled(fields[at], by) for at, unit, by in choices if fields[at + 1] in (unit, "")
        )
        return next((each for each in found if each is not None), None)

    return {
        "wind_speed": first((18, "M", 1), (16, "N", _SPEEDS["N"])),
        "wind_direction": first((12, "T", 1)),
        "temperature": first((4, "C", 1)),
        "humidity": _scaled(fields[8]),
        "pressure": first((2, "B", 1000), (0, "I", _INCH_OF_MERCURY)),
    }


def _transducers(
    fields: Sequence[str], names: Mapping[str, str]
) -> Iterator[tuple[str, float | None]]:
    # Stray fields put real sentences out of their groups of four, so every place is tried.
    for at in range(len(fields) - 3):
        kind, value, unit, name = fields[at : at + 4]
        for quantity, wanted in names.items():
            letter, units = TRANSDUCERS[quantity]
            if (kind, name) == (letter, wanted):
                yield quantity, _scaled(value, units.get(unit))


def _scaled(field: str, factor: float | None = 1) -> float | None:
    return float(field) * factor if factor and _NUMBER.fullmatch(field) else None

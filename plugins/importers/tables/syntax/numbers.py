"""Numbers as meters and spreadsheets spell them."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from railnoised_plugins.importers.tables.syntax.cells import Column, Floats, folded
from railnoised_plugins.importers.tables.syntax.headings import SECONDS

PLACEHOLDER = -np.inf
"""Stands for a cell such as `-.-` or `n/a`. A blank one is NaN."""
UNREADABLE = np.inf

_PADDING = " \t\"'="
_NUMBER = re.compile(
    r"[\s\"'=]*(?:[<>]=?\s*)?(?P<sign>[-+(])?\s*"
    r"(?P<whole>0{1,3}(?P<group>[ ',.])000(?:(?P=group)000)*(?=[.,]0)(?!(?P=group))"
    r"|0{1,3}(?: 000)+|0*)"
    r"(?:[.,](?P<fraction>0*))?(?:e(?P<power_sign>[-+]?)(?P<power>0{1,3}))?(?P<close>[-)])?\s*"
    r"(?P<unit>db ?\(?[acz]?\)?|%|m/s|mph|km/h|kph|kn|kts?|deg|[cf]|[hk]pa|mbar|inhg|mm|in"
    r"|ms|s|sec|min|h|hr)?"
    r"[\s\"]*"
)
_DURATION = re.compile(r'[\s"]*(?:(0+) ?d(?:ays?)?,? *)?(0+):(00)(?::(00)(?:[.,](0+))?)?[\s"]*')
_PLACEHOLDER = re.compile(r"[-.,/*_ ]+|#?n/?a|nan|null|none|-inf(inity)?")


class _Spelling(NamedTuple):
    """Where the parts of a number stand in cells of one shape."""

    digits: list[int]
    divisor: float
    power: range
    power_sign: int
    unit: str


@lru_cache(maxsize=4096)
def _spelling(shape: str) -> _Spelling | None:
    found = _NUMBER.fullmatch(shape.rstrip()) if len(shape) <= 64 else None
    if not found or not (found["whole"] or found["fraction"]):
        return None
    places = [*range(*found.span("whole")), *range(*found.span("fraction"))]
    sign = -1 if found["sign"] in ("-", "(") or found["close"] == "-" else 1
    return _Spelling(
        [place for place in places if shape[place] == "0"],
        sign * 10.0 ** len(found["fraction"] or ""),
        range(*found.span("power")),
        -1 if found["power_sign"] == "-" else 1,
        found["unit"] or "",
    )


def shape_of(text: str) -> str:
    return re.sub(r"\d", "0", folded(text)).lower()


def is_number(text: str) -> bool:
    return _spelling(shape_of(text)) is not None


def unit_in(text: str) -> str:
    """The unit that follows the number in a cell, if any."""
    spelling = _spelling(shape_of(text))
    return spelling.unit if spelling else ""


def weighting_in(text: str) -> str:
    """`dBC` for a cell such as `dB(C)` or `C`, `dB` for that alone, and otherwise nothing."""
    found = re.fullmatch(r"\W*(db)?\W*([abcz])?(?:\W*weight\w*)?\W*", folded(text).lower())
    return f"dB{(found[2] or '').upper()}" if found and (found[1] or found[2]) else ""


def read_numbers(column: Column) -> Floats:
    """A lone comma is a decimal mark: no level or weather reading needs a thousands mark."""
    numbers = np.empty(len(column))
    for shape, rows, cells in column.shapes():
        if spelling := _spelling(shape):
            values = cells.number(spelling.digits) / spelling.divisor
            if spelling.power:
                values *= 10.0 ** (spelling.power_sign * cells.number(spelling.power).clip(0, 99))
            numbers[rows] = values
        elif text := shape.strip(_PADDING):
            numbers[rows] = PLACEHOLDER if _PLACEHOLDER.fullmatch(text) else UNREADABLE
        else:
            numbers[rows] = np.nan
    return numbers


def read_durations(column: Column, unit: str = "") -> Floats:
    """Seconds, from `h:mm:ss` or from a number of units. NaN where there is neither."""
    seconds = read_numbers(column)
    for shape, rows, cells in column.shapes():
        seconds[rows] *= SECONDS.get(unit_in(shape) or unit, 1)
        found = re.fullmatch(r'[\s"]*(0+):(00)(?:[.,](0+))?[\s"]*', shape)
        if found and (unit == "mmss" or found[3]):
            minutes, whole, part = (cells.number(range(*found.span(k))) for k in range(1, 4))
            seconds[rows] = minutes * 60 + whole + part / 10 ** len(found[3] or "")
            continue
        if found := _DURATION.fullmatch(shape):
            days, hours, minutes, whole, part = (
                cells.number(range(*found.span(k))) for k in range(1, 6)
            )
            fraction = part / 10 ** len(found[5] or "")
            seconds[rows] = (days * 24 + hours) * 3600 + minutes * 60 + whole + fraction
    return np.where(np.isfinite(seconds), seconds, np.nan)

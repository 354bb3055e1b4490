"""The XL2's remote measurement replies, as pure functions of bytes."""

import re
from typing import NamedTuple

from railnoised import Flag, Identity, InstrumentError

THIRD_OCTAVES = (
    *(6.3, 8, 10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500),
    *(630, 800, 1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000, 12500, 16000),
    20000,
)
OVER_INTERVAL = re.compile(r"L[ACZ](eq|peak|[FSI](max|min))")
"""Quantities that the meter gives for the interval between two latches."""
MOMENTARY = re.compile(r"L[ACZ][FSI]")

_NUMBER = r"[-+]?[0-9]{1,9}(?:\.[0-9]{1,9})?"
_RESULT = re.compile(rf"({_NUMBER}(?: *, *{_NUMBER})*) *([A-Za-z]+) *, *([A-Za-z_]+)")
_UNDEFINED = -999
_FLAGS = {"OK": Flag.NONE, "OVLD": Flag.OVERLOAD, "LOW": Flag.UNDER_RANGE, "UNDEF": Flag.NONE}
_REFUSALS = {
    "OPTION_REQUIRED": "needs an option that this XL2 does not have",
    "NO_DT_VALUE": "is not given for single intervals by this XL2",
}


class Result(NamedTuple):
    """The numbers of one reply line, with None for those that are undefined."""

    numbers: list[float | None]
    flags: Flag


def parameter(quantity: str) -> str:
    """The meter's name for a quantity."""
    return quantity.replace("peak", "PKMAX").upper()


def text(line: bytes) -> str:
    words = line.strip().decode("ascii", "replace")
    if not words.isascii() or not words.isprintable():
        raise _unplaceable(line)
    return words


def identity(line: bytes) -> Identity:
    fields = [field.strip() for field in text(line).split(",")]
    if len(fields) != 4 or not fields[1].startswith("XL2"):
        raise InstrumentError(f"The instrument calls itself {line[:80]!r}, which is not an XL2.")
    return Identity(maker="NTi Audio", model=fields[1], serial=fields[2], firmware=fields[3])


def result(line: bytes, what: str, *, unit: str = "dB", count: int = 1) -> Result:
    """Read `n1,n2,... unit, status`, the reply about `what`."""
    words = text(line)
    status = words.rpartition(",")[2].strip().upper()
    if words == ";" or status in _REFUSALS:
        reason = _REFUSALS.get(status, "is not known to this XL2")
        raise InstrumentError(f"{what} {reason}; take it out of the station file.")
    if not (match := _RESULT.fullmatch(words)) or status not in _FLAGS:
        raise _unplaceable(line)
    if match[2] != unit:
        raise InstrumentError(f"The XL2 gives {what} in {match[2]}; set its display to {unit}.")
    numbers = [float(each) for each in match[1].split(",")]
    if status == "UNDEF":
        return Result([None] * count, Flag.NONE)
    if len(numbers) != count:
        raise _unplaceable(line)
    return Result([None if each == _UNDEFINED else each for each in numbers], _FLAGS[status])


def _unplaceable(line: bytes) -> InstrumentError:
    return InstrumentError(f"The XL2 sent {line[:80]!r}, which does not answer the question.")

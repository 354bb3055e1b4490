"""The file that comes with a measurement microphone: its response and, for a UMIK, sensitivity."""

import csv
import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from railnoised import InstrumentError, text_encoding

_LARGEST = 2**22
_DECIMAL = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,2})?"
_GROUPED = re.compile(r"\d{1,3}(?:([,.' ])\d{3})(?!\1)[.,]\d+|\d{1,3}[' ]\d{3}")
_SPAN_HERTZ = (50, 10_000)
_MOST_DEVIATION = 30
# REW's convention for the UMIK-1, which miniDSP has not confirmed.
_UMIK_FULL_SCALE, _USUAL_GAIN = 124, 18
_FIRST_UMIK_2 = 8_100_000


@dataclass(frozen=True)
class CalibrationFile:
    """A microphone's own response, as pairs of Hz and dB, and what the file's heading says."""

    response: tuple[tuple[float, float], ...]
    serial: str
    factor: float | None
    gain: float
    sha256: str

    def estimated_full_scale(self, card: str | None) -> float | None:
        """Only for a UMIK-1 that is opened directly: a sound server adds a gain of its own.

        Without the name of the card, this is what a UMIK-1 at the file's gain would have.
        """
        if self.factor is None or abs(self.factor) > 8 or int(self.serial or 0) >= _FIRST_UMIK_2:
            return None
        if card is not None and "umik-1" not in card.lower():
            return None
        named = re.search(r"(?i)gain: *(\d+) *dB", card or "")
        return round(
            _UMIK_FULL_SCALE - self.factor + (self.gain - int(named[1]) if named else 0), 3
        )


def read_calibration_file(path: Path) -> CalibrationFile:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
        return parse(data)
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
    except InstrumentError as error:
        problem = str(error)
    raise InstrumentError(f"The calibration file {path} {problem}; use the maker's own file.")


def parse(data: bytes) -> CalibrationFile:
    if len(data) > _LARGEST:
        raise InstrumentError("is too large")
    text = data.decode(text_encoding(data[:4096]), "replace")
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    text = re.sub(r"[^\S\t\r\n]", " ", text).replace("\ufeff", "").rstrip("\x1a")
    rows: list[tuple[float, float]] = []
    heading = ""
    for number, line in enumerate(text.splitlines(), 1):
        cells = _cells(line)
        numbers = [_number(cell) for cell in cells]
        begins_as_row = cells and re.match(r"[-+.,]?\d", cells[0])
        has_lost_its_hertz = rows and len(cells) > 1 and None not in numbers[1:]
        if not (begins_as_row or has_lost_its_hertz) or line.lstrip().startswith((";", "*")):
            heading += f"{line}\n"
            continue
        if None in numbers[:2] and not rows and re.search("[A-Za-z]{3}", line):
            continue  # a title that begins with a date or a number
        match numbers:
            case [float(hertz), float(level), *rest] if len(rest) < 2 or not _is_split(line):
                if hertz <= (rows[-1][0] if rows else 0) or abs(level) > _MOST_DEVIATION:
                    raise InstrumentError(
                        f"has {line[:40]!a} on line {number}, but the frequencies must rise and "
                        f"the response must be within {_MOST_DEVIATION} dB"
                    )
                rows.append((hertz, level))
            case _:
                raise InstrumentError(f"has {line[:40]!a} on line {number}, not Hz and dB")
    if not rows or rows[0][0] > _SPAN_HERTZ[0] or rows[-1][0] < _SPAN_HERTZ[1]:
        raise InstrumentError("has no response from 50 Hz to 10 kHz, so it may be cut short")
    factor, gain = (_stated(name, heading) for name in ("Sens *Factor", "AGain"))
    serial = re.search(r"(?i)SERNO\W*(\d{3}-?\d{1,9})", heading)
    return CalibrationFile(
        tuple(rows),
        serial[1].replace("-", "") if serial else "",
        factor,
        _USUAL_GAIN if gain is None else gain,
        hashlib.sha256(data).hexdigest(),
    )


def _cells(line: str) -> list[str]:
    line = line.strip()[:500].replace("\0", "?")
    delimiter = next((each for each in "\t;|" if each in line), "," if _is_split(line) else " ")
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells if cell.strip()]


def _is_split(line: str) -> bool:
    """Whether commas part the columns, as in `10.0, -2.5` but not in `10,0 -2,5`."""
    return not re.search(r"[\t;|]|[\d\"] +[-+\d\"]", line.strip())


def _number(cell: str) -> float | None:
    cell = re.sub(r"(?i) *(Hz|dB)$", "", cell)
    if grouped := _GROUPED.fullmatch(cell):
        cell = cell.replace(grouped[1] or cell[-4], "", 1)
    return float(cell.replace(",", ".")) if re.fullmatch(_DECIMAL, cell) else None


def _stated(name: str, heading: str) -> float | None:
    found = re.search(rf"(?i){name} *= *({_DECIMAL}) *dB", heading)
    return _number(found[1]) if found else None

"""Figures and phrases that the documents share."""

from collections.abc import Sequence
from datetime import datetime

from railnoised.acoustics.decibels import rounded
from railnoised.report import Cell, Fields, Heading, Paragraph, Plot, Signature, Table
from railnoised_plugins.program.workday import Workday

Block = Heading | Paragraph | Fields | Table | Plot | Signature
SIMULATED = "This rests on SIMULATED DATA. It is not evidence of anybody's exposure."


def number(value: float | None, decimals: int = 1) -> Cell | None:
    """Rounded as it is compared. A spreadsheet gets the decimal more that the JSON has."""
    if value is None:
        return None
    return Cell(f"{rounded(value, decimals):.{decimals}f}", float(rounded(value, decimals + 1)))


def moment(time: datetime) -> Cell:
    return Cell(f"{time:%Y-%m-%d %H:%M}", time)


def day(time: datetime) -> str:
    return f"{time:%B} {time.day}, {time.year}"


def period(shifts: Sequence[Workday]) -> str:
    return " to ".join(dict.fromkeys((day(shifts[0].start), day(shifts[-1].start))))


def dotted(*parts: str) -> str:
    return " \N{MIDDLE DOT} ".join(filter(None, parts))


def labels(provisional: bool, simulated: bool) -> str:
    return dotted("PROVISIONAL" if provisional else "", "SIMULATED DATA" if simulated else "")

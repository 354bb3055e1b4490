"""The 67-column file of Coulson (1996), section 4.7.2: a line of numbers for each pass-by."""

import hashlib
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from railnoised import InputError
from railnoised_plugins.analyses.pass_bys.categories import CLASSES, PAVEMENTS, acceleration_of_file
from railnoised_plugins.analyses.pass_bys.pass_by import PassBy, sub_sources_of
from railnoised_plugins.analyses.shared.small_files import Row, read_rows
from railnoised_plugins.analyses.shared.units import MPH
from railnoised_plugins.analyses.shared.values import Floats
from railnoised_plugins.analyses.source_height.analysis import SourceHeights


class _Column(NamedTuple):
    """One column of the file, with the range of its values."""

    meaning: str
    least: float
    most: float
    decimals: int


_COLUMNS = (
    _Column("a site number", 0, 10**6, 0),
    _Column("an event number", 0, 10**12, 0),
    _Column("a vehicle class", 0, len(CLASSES) - 1, 0),
    _Column("a speed in mph", 0, 300, 2),
    _Column("a grade in percent", -30, 30, 2),
    _Column("a pavement code", 0, len(PAVEMENTS) - 1, 0),
    *[_Column("a level in dB(A)", -100, 200, 2)] * 21,
    *[_Column("a height in meters", 0, 100, 3)] * 20,
    *[_Column("a sub-source ratio", -math.inf, math.inf, 4)] * 20,
)
_FIRST_BAND = 7


def as_line(pass_by: PassBy, *, include_misfit: bool = False) -> str:
    """As in the report's files, 0 stands for no height, and likewise for no ratio or speed."""
    # The file has no column for the misfit, so a height in it would be averaged unchecked.
    result = pass_by.result if include_misfit else pass_by.result.without_misfits()
    # A source that was found on the ground must not read as none.
    heights = np.nan_to_num(np.maximum(result.heights, 0.001))
    values = [
        *(pass_by.site, pass_by.number, pass_by.vehicle_class, (pass_by.speed or 0) / MPH),
        *(pass_by.grade, PAVEMENTS.index(pass_by.pavement), result.level),
        *(*result.levels, *heights, *np.nan_to_num(result.ratios)),
    ]
    cells = (f"{value:.{column.decimals}f}" for value, column in zip(values, _COLUMNS, strict=True))
    return "\t".join(cells).replace("nan", "NaN")


def read_columns(path: Path) -> list[PassBy]:
    """All of a file or none of it. The lines above the first one of numbers are headings."""
    rows = read_rows(path)
    while rows and not _mostly_numbers(rows[0].cells):
        del rows[0]
    if not rows:
        raise InputError(f"{path} has no pass-bys; give a file with 67 numbers on each line.")
    with path.open("rb") as file:
        origin = {"file": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}
    return [_pass_by(_numbers(path, row), origin | {"line": row.line}) for row in rows]


def _mostly_numbers(cells: list[str]) -> bool:
    # A heading may name the 60 band columns by their frequencies, but not the first seven.
    first = cells[:_FIRST_BAND]
    numbers = sum(bool(re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", cell)) for cell in first)
    return len(cells) > 3 and 2 * numbers > len(first)


def _numbers(path: Path, row: Row) -> Floats:
    if len(row.cells) != len(_COLUMNS):
        raise InputError(
            f"{path}, line {row.line}, has {len(row.cells)} columns, not {len(_COLUMNS)}; "
            "correct or remove the line."
        )
    values = []
    for index, (cell, column) in enumerate(zip(row.cells, _COLUMNS, strict=True)):
        try:
            value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-") or "nan")
            valid = column.least <= value <= column.most and (column.decimals or value % 1 == 0)
            valid = valid or (math.isnan(value) and index >= _FIRST_BAND)
        except ValueError:
            valid = False
        if not valid:
            bounds = f", {column.least:g} to {column.most:g}" if math.isfinite(column.most) else ""
            raise InputError(
                f"{path}, line {row.line}, column {index + 1}: '{cell}' is not "
                f"{column.meaning}{bounds}; correct or remove the line."
            )
        values.append(value)
    return np.array(values)


def _pass_by(values: Floats, origin: dict[str, Any]) -> PassBy:
    site, number, code, mph, grade, pavement, level = values[:_FIRST_BAND].tolist()
    levels, heights, ratios = values[_FIRST_BAND:].reshape(3, -1)
    result = replace(
        SourceHeights.empty("imported", sub_sources_of(int(code), {})),
        level=level,
        levels=levels,
        heights=np.where(heights > 0, heights, np.nan),
        # Outside the sub-sources' heights, the report's formula gives a negative ratio.
        ratios=np.where((ratios > 0) & np.isfinite(ratios), ratios, np.nan),
    )
    return PassBy(
        id=int(number),
        number=int(number),
        time=None,
        site=int(site),
        speed=mph * MPH or None,
        grade=grade,
        pavement="concrete" if pavement else "asphalt",
        result=result,
        vehicle_class=int(code),
        origin=origin,
        acceleration=acceleration_of_file(origin["file"]),
    )

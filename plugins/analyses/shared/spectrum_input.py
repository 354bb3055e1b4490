"""Spectra as users give them: typed, or in a file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import click

from railnoised import InputError, plural
from railnoised.commands import warn
from railnoised_plugins.analyses.shared.small_files import Row, read_rows
from railnoised_plugins.analyses.shared.spectrum import CURVES, Spectrum, band_at, checked_level
from railnoised_plugins.analyses.shared.units import DECIBELS, FREQUENCY

CURVE = click.Choice(CURVES, case_sensitive=False)
bands_option = click.option(
    "--bands", metavar="HZ,HZ,...", help="The bands of levels typed without their frequencies."
)

_FREQUENCY_HEADING = r"\bk?hz\b|freq|band"
_LEVEL_HEADING = r"\bdb|level|\bl[abcz]?eq"


def level_or_spectrum(given: str, bands: str | None = None) -> float | Spectrum:
    """`96`, `500:82.6,630:63.6`, levels for `bands`, or a file of frequencies and levels."""
    if os.path.isfile(given):  # noqa: PTH113 (Path.is_file raises on a long typed spectrum)
        return read_spectra(Path(given), [_LEVEL_HEADING])[0]
    if not re.match(r"\s*[-+\N{MINUS SIGN}]?\.?\d", given) or re.search(r"\.[a-z]{3}$", given):
        raise InputError(
            f"There is no file {given}; name one, or type levels as 500:82.6,630:63.6."
        )
    if re.search("[:=]", given):
        pairs = [re.split("[:=]", each) for each in given.split(",")]
        if broken := [pair for pair in pairs if len(pair) != 2]:
            raise InputError(f"'{':'.join(broken[0])}' is not a band; write it as 500:82.6.")
        return Spectrum.of(
            [FREQUENCY.parse(hz) for hz, _ in pairs], [DECIBELS.parse(level) for _, level in pairs]
        )
    levels = DECIBELS.parse_list(given)
    if bands:
        return Spectrum.of(FREQUENCY.parse_list(bands), levels)
    if len(levels) > 1:
        raise InputError(
            f"'{given}' has no frequencies; write it as 500:82.6,630:63.6, with decimal points."
        )
    return checked_level(levels[0])


def typed_weighting(typed: Sequence[str], stated: str | None = None) -> str | None:
    """The one weighting that units such as dBA and the `stated` one name. A mix is refused."""
    levels = " ".join(each for each in typed if not os.path.isfile(each))  # noqa: PTH113
    named = {*re.findall(r"DB\(?([ABCZ])", levels.upper()), *filter(None, [stated])}
    if len(named) > 1:
        raise InputError(
            f"These levels cannot be converted between weightings ({' and '.join(sorted(named))}); "
            f"give them all in {f'dB({stated})' if stated else 'the same one'}."
        )
    return named.pop() if named else None


def spectrum_from(given: str, bands: str | None = None) -> Spectrum:
    found = level_or_spectrum(given, bands)
    if not isinstance(found, Spectrum):
        raise InputError(f"'{given}' is one level, not a spectrum; write it as 500:82.6,630:63.6.")
    return found


def read_spectra(path: Path, headings: Sequence[str]) -> list[Spectrum]:
    """A table of frequencies and their levels, in columns or in rows.

    `headings` has a pattern for each spectrum. Unless the file's headings match, they go by order.
    """
    count = len(headings)
    rows = _by_heading(_upright(read_rows(path), count), [_FREQUENCY_HEADING, *headings])
    numeric = [index for index, row in enumerate(rows) if _has_numbers(row.cells)]
    if not numeric:
        raise InputError(f"{path} has no spectrum; give lines of a frequency and its level.")
    for row in rows[numeric[-1] + 1 :]:
        if re.match(r"\d", row.cells[0]):
            _band(path, row, count)
        warn(f"{path}, line {row.line}, is not a band and was left out: {' '.join(row.cells)}")
    first = next(index for index, row in enumerate(rows) if _is_frequency(row.cells[0]))
    rows = rows[min(first, numeric[0]) : numeric[-1] + 1]
    hertz, *columns = zip(*(_band(path, row, count) for row in rows), strict=True)
    try:
        return [Spectrum.of(hertz, levels) for levels in columns]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _upright(rows: list[Row], count: int) -> list[Row]:
    """A row of frequencies over rows of levels, perhaps each with a label, turned into columns."""
    wide = [row for row in rows if len(row.cells) > count + 2 and _has_numbers(row.cells[-2:])]
    if len(wide) != count + 1 or len({len(row.cells) for row in wide}) > 1:
        return rows
    try:
        for cell in wide[0].cells[1:]:
            band_at(_frequency(cell))
    except InputError:
        return rows
    columns = zip(*(row.cells for row in wide), strict=True)
    return [Row(wide[0].line, list(cells)) for cells in columns]


def _by_heading(rows: list[Row], patterns: Sequence[str]) -> list[Row]:
    """The columns that the patterns name, if a heading has exactly one for each."""
    for index, heading in enumerate(rows):
        found = [
            [column for column, cell in enumerate(heading.cells) if re.search(pattern, cell, re.I)]
            for pattern in patterns
        ]
        columns = [each[0] for each in found if len(each) == 1]
        if len(set(columns)) == len(patterns) and not any(map(_is_frequency, heading.cells)):
            return [
                Row(line, [cells[column] if column < len(cells) else "" for column in columns])
                for line, cells in rows[index + 1 :]
            ]
    return rows


def _band(path: Path, row: Row, count: int) -> list[float]:
    try:
        if len(row.cells) != count + 1:
            raise InputError(
                f"it has {plural(len(row.cells), 'column')}; give a frequency and "
                f"{'one level' if count == 1 else f'{count} levels'}."
            )
        levels = [checked_level(DECIBELS.parse(cell.replace(",", "."))) for cell in row.cells[1:]]
        return [band_at(_frequency(row.cells[0])).nominal, *levels]
    except InputError as error:
        raise InputError(f"{path}, line {row.line}: {error}") from None


def _frequency(cell: str) -> float:
    # 1,000 is a thousand; so is 1.000, for no meter's bands are given to the millihertz at 1 Hz.
    grouped = re.fullmatch(r"(\d{1,2})[,. '](\d{3})([,.]\d+)?( ?Hz)?", cell)
    if grouped and (grouped[3] or int(grouped[1]) <= 20):
        cell = f"{grouped[1]}{grouped[2]}{grouped[3] or ''}"
    return FREQUENCY.parse(cell.replace(",", "."))


def _is_frequency(cell: str) -> bool:
    try:
        _frequency(cell)
    except InputError:
        return False
    return True


def _has_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and _is_frequency(cells[0]) and bool(re.search(r"\d", cells[1]))

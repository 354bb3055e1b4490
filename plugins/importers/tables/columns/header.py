"""Finding the headings among title lines, unit rows and data."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from railnoised import ImportOptions, InputError, find_quantity, suggestion
from railnoised_plugins.importers.tables.dialect import Dialect
from railnoised_plugins.importers.tables.files.sheets import Table
from railnoised_plugins.importers.tables.syntax.headings import (
    LAVG,
    Meaning,
    Role,
    compact,
    meaning_of,
    names_dose_average,
    names_time,
)
from railnoised_plugins.importers.tables.syntax.numbers import is_number, unit_in, weighting_in
from railnoised_plugins.importers.tables.syntax.timestamps import is_written_stamp

_HEADER_ROWS = 5
_SAMPLE_ROWS = 30
_UNIT_HEADING = re.compile(r"units?|einheit|unite|(freq|frequency)?weight(ing)?")
_OTHER_UNIT = re.compile(r"(?i)db\W*[a-z]|\b(m?pa|m?v)\b")
_TIMES = (Role.TIME, Role.START, Role.END)

Row = list[str]


@dataclass(frozen=True)
class Header:
    """A table's columns. `samples` are the first rows of data, which begin on `line`."""

    headings: list[str]
    meanings: list[Meaning | None]
    samples: list[Row]
    line: int

    def sample(self, column: int) -> list[str]:
        return [row[column] for row in self.samples if column < len(row) and row[column]]

    def having(self, *roles: Role) -> dict[int, Meaning]:
        return {k: each for k, each in enumerate(self.meanings) if each and each.role in roles}

    def name(self, column: int) -> str:
        """How the user can name a column in `--column`."""
        heading = self.headings[column]
        return heading if heading and self.headings.count(heading) == 1 else str(column + 1)

    def holds_stamps(self, column: int) -> bool:
        sample = self.sample(column)
        return sum(map(is_written_stamp, sample)) > len(sample) / 2

    @property
    def merit(self) -> tuple[int, ...]:
        values = sorted(self.having(Role.VALUE).values(), key=lambda each: -each.doubt)
        quantities = {each.quantity: each.doubt for each in values}  # the surest column of each
        timed = bool(self.having(*_TIMES))
        doubt, ended = sum(quantities.values()), bool(self.having(Role.END))
        return (
            bool(quantities),
            timed + len(quantities),
            -doubt,
            ended,
            sum(map(bool, self.meanings)),
        )

    @property
    def is_log(self) -> bool:
        timed = self.having(*_TIMES) or any(map(self.holds_stamps, range(len(self.headings))))
        return bool(timed and self.having(Role.VALUE))


def find_header(sheet: Table, dialect: Dialect, options: ImportOptions) -> Header | None:
    """The header of the sheet's log; failing that, of its longest table, to explain the failure."""
    headers = []
    for above, line, samples in _tables(sheet):
        readings = (
            _read(above, first, line, samples, dialect, options)
            for first in range(max(len(above), 1))
        )
        # Of equally good readings the last has the fewest title lines in it.
        headers.append(max(reversed(list(readings)), key=lambda each: each.merit))
    if logs := [each for each in headers if each.is_log]:
        # A table of one row above the log is its summary.
        chosen = next((each for each in logs if len(each.samples) > 1), logs[0])
        return next(each for each in logs if each.headings == chosen.headings)
    return max(headers, key=lambda each: len(each.samples), default=None)


def _tables(sheet: Table) -> Iterator[tuple[list[Row], int, list[Row]]]:
    """Each run of data: the rows above it, its first line and its first rows."""
    above: list[Row] = []
    for is_data, run in groupby(sheet.head.items(), key=lambda item: _is_data(item[1])):
        lines, rows = zip(*run, strict=True)
        if is_data:
            yield above, lines[0], list(rows[:_SAMPLE_ROWS])
        else:
            above = list(rows[-_HEADER_ROWS:])


def _is_data(row: Row) -> bool:
    if any(map(names_time, row[:20])):
        return False
    return any(is_number(cell) or is_written_stamp(cell) for cell in row)


def _read(
    above: list[Row],
    first: int,
    line: int,
    samples: list[Row],
    dialect: Dialect,
    options: ImportOptions,
) -> Header:
    """The header if the names are in row `first` of those above, and their units below that."""
    width = max(map(len, above[first:] or samples))
    header = Header([], [], samples, line)
    names_row = above[first] if above else []
    given = {_key(heading): text for heading, text in options.columns.items()}
    for column in range(width):
        cells = [row[column] if column < len(row) else "" for row in above]
        parts = [cell for cell in cells[first:] if cell]
        if not parts and first and len(above[first - 1]) >= width:
            parts = [cells[first - 1]]  # as when the upper cell is merged with this one
        heading = " ".join(" ".join(parts).split())
        names = (str(column + 1), _key(heading), _key("".join(parts[:1])))
        if chosen := next((given[name] for name in names if name and name in given), None):
            meaning = _chosen(chosen, heading, dialect.meaning(heading))
        elif column in dialect.ignored:
            meaning = None
        else:
            unit = _unit_of(header, names_row, column)
            meaning = _understood(heading, parts, unit, dialect)
        header.headings.append(heading)
        header.meanings.append(meaning)
    if not any(each and each.quantity == LAVG for each in header.meanings):
        header.meanings[:] = [None if each and each.number else each for each in header.meanings]
    return header


def _key(heading: str) -> str:
    """A heading as `--column` matches it: whatever its case and spaces."""
    return "".join(unicodedata.normalize("NFKC", heading).casefold().split())


def unit_column(headings: Row, column: int) -> int | None:
    """The column that gives this one's unit or weighting: the next, if its heading says so."""
    follows = column + 1 < len(headings) and _UNIT_HEADING.fullmatch(compact(headings[column + 1]))
    return column + 1 if follows else None


def _unit_of(header: Header, headings: Row, column: int) -> str:
    """The unit that the first row of data gives a column."""
    own = "".join(map(unit_in, header.sample(column)[:1]))
    if own in ("", "db") and (apart := unit_column(headings, column)) is not None:
        return "".join(map(weighting_in, header.sample(apart)[:1])).lower() or own
    return own


def _understood(heading: str, parts: list[str], unit: str, dialect: Dialect) -> Meaning | None:
    meaning = dialect.meaning(heading)
    # A band or a percentile below the name makes the column something else.
    if not meaning and len(parts) > 1 and not re.match(r"[\dL]", parts[1]):
        meaning = _despite(dialect.meaning(parts[0]), " ".join(parts[1:]))
    if meaning and meaning.role is not Role.VALUE:
        return meaning
    unweighted = meaning and (meaning.weighting_assumed or meaning.quantity == LAVG)
    if unit in ("", "db") and dialect.weighting and (unit or unweighted):
        unit = f"db{dialect.weighting.lower()}"
    if unit and (not meaning or meaning.doubt):
        named = re.sub("(?i)^(value|reading)$", "level", heading) if "db" in unit else heading
        meaning = _with_unit(named, unit, dialect) or meaning
    stated = weighting_in(unit)[2:] if "db" in unit else ""
    is_broadband = meaning and re.fullmatch(r"L[^_]+", meaning.quantity)
    return (
        None
        if meaning and is_broadband and stated not in ("", meaning.quantity[1].upper())
        else meaning
    )


def _with_unit(heading: str, unit: str, dialect: Dialect) -> Meaning | None:
    meaning = dialect.meaning(f"{heading} {unit}")
    return meaning if meaning and meaning.role is Role.VALUE else None


def _despite(meaning: Meaning | None, below: str) -> Meaning | None:
    """What a name means when the words below it are not understood."""
    if not meaning or meaning.role is not Role.VALUE or compact(below) in ("", "db"):
        return meaning
    if _OTHER_UNIT.search(below) or (meaning.assumed and not meaning.quantity.startswith("L")):
        return None
    return replace(meaning, assumed=(*meaning.assumed, f"so despite the '{below[:40]}' below it"))


def _chosen(text: str, heading: str, own: Meaning | None) -> Meaning:
    """What `--column` says. The heading's own unit still applies unless another is given."""
    meaning = meaning_of(text)
    given = meaning.quantity if meaning else ""
    mistaken = names_dose_average(heading) and given in ("LAeq", "LAS", "LAF")
    if meaning and (mistaken or given == LAVG):
        own = own if own and own.quantity == LAVG else Meaning(Role.VALUE, LAVG)
        settings = own.settings + meaning.settings
        return replace(own, settings=settings, doubt=-1, instead_of=given if mistaken else "")
    if meaning is None or (meaning.doubt and meaning.quantity != text.strip()):
        return Meaning(Role.VALUE, find_quantity(text.strip()).name, doubt=-1)
    if meaning.doubt:
        same = own and own.quantity == meaning.quantity
        meaning = own if own and same else meaning
    if meaning.role is not Role.VALUE:
        # The heading's own zone and unit hold unless the option gives others.
        plain = own and meaning == Meaning(meaning.role) and own.role in _TIMES
        return replace(own if own and plain else meaning, role=meaning.role, doubt=-1)
    return Meaning(meaning.role, meaning.quantity, meaning.scale, meaning.shift, doubt=-1)


def check_named_columns(header: Header, options: ImportOptions, label: str) -> None:
    """Refuse a `--column` that names no column."""
    known = [_key(heading) for heading in header.headings]
    chosen = [k for k, each in enumerate(header.meanings) if each and each.doubt < 0]
    for heading in options.columns:
        key = _key(heading)
        if not any(key == str(k + 1) or (key and known[k].startswith(key)) for k in chosen):
            hint = suggestion(heading, map(header.name, range(min(len(known), 60))))
            raise InputError(f"{label} has no column '{heading}'; {hint}")

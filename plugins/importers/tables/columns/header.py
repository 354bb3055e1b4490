"""Finding the headings among title lines, unit rows and data."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from railnoised import ImportOptions, InputError, find_quantity, suggestion
from railnoised_plugins.importers.tables.columns.titles import stated_interval, stated_start
from railnoised_plugins.importers.tables.dialect import Dialect
from railnoised_plugins.importers.tables.files.sheets import Table
from railnoised_plugins.importers.tables.syntax.cells import Column, Floats
from railnoised_plugins.importers.tables.syntax.headings import (
    CONTACT,
    LAVG,
    RUNNING,
    VAGUE_NAMES,
    Meaning,
    Role,
    compact,
    meaning_of,
    names_dose_average,
    names_time,
)
from railnoised_plugins.importers.tables.syntax.numbers import (
    is_number,
    read_durations,
    read_numbers,
    unit_in,
    weighting_in,
)
from railnoised_plugins.importers.tables.syntax.timestamps import (
    form_of,
    is_cut_stamp,
    is_written_stamp,
)

_HEADER_ROWS = 5
_SAMPLE_ROWS = 30
_UNIT_HEADING = re.compile(r"units?|einheit|unite|(freq|frequency)?weight(ing)?")
_OTHER_UNIT = re.compile(r"(?i)db\W*[a-z]|\b(m?pa|m?v)\b")
_TIME_OR_LENGTH = re.compile(r"elapsed(time)?(s|min|hh?mmss)?|sec(ond)?s|min(ute)?s|t(s|min)")
_TIMES = (Role.TIME, Role.START, Role.END)

Row = list[str]


@dataclass(frozen=True)
class Header:
    """A table's columns. `samples` are the first rows of data, which begin on `line`.

    `start` and `interval` are what the lines above say about the time of the rows.
    """

    headings: list[str]
    meanings: list[Meaning | None]
    samples: list[Row]
    line: int
    start: str = ""
    interval: float | None = None

    def sample(self, column: int) -> list[str]:
        return [row[column] for row in self.samples if column < len(row) and row[column]]

    def numbers(self, column: int) -> Floats:
        numbers = read_numbers(Column.of(self.sample(column)))
        return numbers[np.isfinite(numbers)]

    def counts(self, column: int) -> bool:
        """Whether a column numbers the rows."""
        steps = np.diff(self.numbers(column))
        return bool(len(steps) and abs(steps[0]) == 1 and (steps == steps[0]).all())

    def unit_column(self, column: int) -> int | None:
        """The column that gives this one's unit or weighting: the next, if it looks like one."""
        heading = "".join(self.headings[column + 1 : column + 2])
        if heading:
            return column + 1 if _UNIT_HEADING.fullmatch(compact(heading)) else None
        cells = self.sample(column + 1)
        in_decibels = cells and all("db" in c.lower() and weighting_in(c) for c in cells)
        return column + 1 if in_decibels else None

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
        counted = self.start and (self.interval or self.having(Role.DURATION)) and self.samples[1:]
        return bool((self.has_times or counted) and self.having(Role.VALUE))

    @property
    def has_times(self) -> bool:
        return bool(self.having(*_TIMES)) or any(map(self.holds_stamps, range(len(self.headings))))


def find_header(sheet: Table, dialect: Dialect, options: ImportOptions) -> Header | None:
    """The header of the sheet's log; failing that, of its longest table, to explain the failure."""
    headers = []
    for above, line, samples in _tables(sheet):
        readings = [_read(above, k, line, samples, dialect, options) for k in range(len(above))]
        # Of equally good readings the last has the fewest title lines in it.
        best = max(reversed(readings), key=lambda each: each.merit, default=None)
        if best is None or _is_title(best, above[-1]):
            best = _read([], 0, line, samples, dialect, options)
            _name_from_title(best, " ".join(cell for row in above for cell in row), dialect)
        if best.having(Role.VALUE) and (best.has_times or best.samples[1:]):
            titles = ["\t".join(row[:12])[:400] for at, row in sheet.head.items() if at < line]
            interval = options.interval or dialect.interval or stated_interval(titles)
            best = replace(best, start=options.start or stated_start(titles), interval=interval)
        headers.append(best)
    if logs := [each for each in headers if each.is_log]:
        # A table of one row above the log is its summary.
        chosen = next((each for each in logs if len(each.samples) > 1), logs[0])
        return next(each for each in logs if each.headings == chosen.headings)
    return max(headers, key=lambda each: len(each.samples), default=None)


def _is_title(header: Header, row: Row) -> bool:
    """Whether the line above the data names none of its columns."""
    width = len(header.samples[0]) - (not header.samples[0][-1])
    return (
        width > 1
        and not any(row[width - 1 :])
        and not any(header.meanings[1:])
        and not (header.having(Role.VALUE) and not header.holds_stamps(0))
        and sum(map(bool, row)) <= max(1, width - 2)
    )


def _name_from_title(header: Header, title: str, dialect: Dialect) -> None:
    """A title that speaks of sound names the only column of numbers in a table without headings."""
    if re.search(
        r"(?i)\bl?[acz]?[fs]?(max|min|peak|pk)(im\w+|s)?\b(?![ :=]*\d)|dbfs|\bl\d",
        re.sub(r"\d ?min", "", title),
    ):
        header.meanings[:] = [each if each and each.doubt < 0 else None for each in header.meanings]
        header.headings[:] = [str(k + 1) for k in range(len(header.headings))]  # nor is one guessed
        return
    columns = [k for k in range(len(header.headings)) if not header.holds_stamps(k)]
    columns = [k for k in columns if len(header.numbers(k)) and not header.counts(k)]
    if len(columns) != 1 or header.meanings[columns[0]] or not header.has_times:
        return
    if not 20 <= np.median(header.numbers(columns[0])) <= 140:
        return
    words = (dialect.meaning(word) for word in re.findall(r"(?i)\bdb ?\(\w\)|[\w-]+", title))
    levels = [each for each in words if each and each.quantity.startswith("L")]
    surest = {each for each in levels if each.doubt == min(each.doubt for each in levels)}
    if len(surest) == 1:
        meaning = surest.pop()
        header.meanings[columns[0]] = replace(
            meaning, assumed=(*meaning.assumed, "what the title names")
        )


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
    return any(is_number(cell) or is_written_stamp(cell) or is_cut_stamp(cell) for cell in row)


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
    named = Header(above[first] if above else [], [], samples, line)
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
            meaning = _understood(heading, parts, _unit_of(named, column), dialect)
            meaning = _borne_out(meaning, heading, named, column)
        header.headings.append(heading)
        header.meanings.append(meaning)
    if not any(each and each.quantity == LAVG for each in header.meanings):
        header.meanings[:] = [None if each and each.number else each for each in header.meanings]
    return header


def _key(heading: str) -> str:
    """A heading as `--column` matches it: whatever its case and spaces."""
    return "".join(unicodedata.normalize("NFKC", heading).casefold().split())


def _borne_out(
    meaning: Meaning | None, heading: str, header: Header, column: int
) -> Meaning | None:
    """What a heading with several senses means above these values."""
    sample = header.sample(column)
    if meaning and meaning.role is Role.MONITOR:
        is_measured = any(is_number(cell) and re.search(r"\d[.,]\d", cell) for cell in sample)
        if compact(heading) in VAGUE_NAMES and len({*sample}) > len(sample) / 2:
            return None
        return None if is_measured or (header.counts(column) and sample[2:]) else meaning
    if meaning and meaning.role is Role.DURATION and meaning.doubt:
        # A bare `Interval` of 15 is as likely minutes, and a `Length` may be that of a train.
        vague = re.search(r"(length|period|interval)$|^lengthm$", compact(heading))
        if vague and all(is_number(cell) and not unit_in(cell) for cell in sample):
            return None
        lengths = read_durations(Column.of(sample), meaning.time_unit)
        form, steps = form_of(sample), np.diff(lengths)
        if form and header.holds_stamps(column) and form.dated:
            return Meaning(Role.TIME, doubt=1)
        # Lengths may grow by chance for a few rows, but not evenly.
        by_chance = len({*steps.tolist()}) == len(steps) < 5 and not _is_alone(header, column)
        grows = len(steps) > 1 and (steps > 0).mean() > 0.9 and not by_chance
        if grows or not np.isfinite(lengths).any():
            return Meaning(Role.TIME, doubt=1) if header.holds_stamps(column) else None
    if meaning and meaning.role is not Role.TIME:
        return meaning
    if _TIME_OR_LENGTH.fullmatch(compact(heading)) and sample[1:] and not _is_alone(header, column):
        unit = "min" if "min" in compact(heading) else "s"
        lengths = read_durations(Column.of(sample), unit)
        steps = np.diff(lengths)
        # Elapsed time grows from row to row, and lengths do not.
        if (lengths > 0).all() and (steps > 0).mean() <= 0.6 and not _is_clock(header, column):
            return Meaning(Role.DURATION, time_unit=unit)
    return meaning


def _is_clock(header: Header, column: int) -> bool:
    """Whether a column holds the minutes or seconds of the rows' time of day."""
    rows = [row for row in header.samples if column < len(row)]
    if not all(row[column].isdecimal() and int(row[column]) < 60 for row in rows):
        return False
    if "sec" in compact(header.headings[column]) and not re.search(r":\d\d:", " ".join(rows[0])):
        return len({row[column] for row in rows}) > 1
    return all(f":{int(row[column]):02}" in " ".join(row) for row in rows)


def _is_alone(header: Header, column: int) -> bool:
    """Whether no other column has dated timestamps."""
    others = (
        form_of(header.sample(k)) for k in range(min(len(header.headings), 20)) if k != column
    )
    return not any(each and each.dated and each.timed for each in others)


def _unit_of(header: Header, column: int) -> str:
    """The unit that the first row of data gives a column."""
    own = "".join(map(unit_in, header.sample(column)[:1]))
    if own in ("", "db") and (apart := header.unit_column(column)) is not None:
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
        own = replace(own, settings=settings, doubt=-1, instead_of=given if mistaken else "")
        return replace(own, interval=meaning.interval, vouched=True) if meaning.interval else own
    if meaning and given == CONTACT and re.search("(?i)%|percent", heading):
        meaning = replace(meaning, scale=0.01)
    if meaning and meaning.role is Role.MONITOR:
        return Meaning(Role.MONITOR, doubt=-1)
    if meaning is None or (meaning.doubt and meaning.quantity != text.strip()):
        return Meaning(Role.VALUE, find_quantity(text.strip()).name, doubt=-1)
    if meaning.doubt:
        same = own and own.quantity == meaning.quantity
        meaning = own if own and same else meaning
    if meaning.role is not Role.VALUE:
        # The heading's own zone and unit hold unless the option gives others.
        plain = own and meaning == Meaning(meaning.role) and own.role in _TIMES
        return replace(own if own and plain else meaning, role=meaning.role, doubt=-1)
    return Meaning(
        *(meaning.role, meaning.quantity, meaning.scale, meaning.shift),
        doubt=-1,
        interval=meaning.interval or (own.interval if own else None),
        vouched=bool(meaning.interval),
        reach=1 if RUNNING.search(heading) else 0,
    )


def check_named_columns(header: Header, options: ImportOptions, label: str) -> None:
    """Refuse a `--column` that names no column."""
    known = [_key(heading) for heading in header.headings]
    chosen = [k for k, each in enumerate(header.meanings) if each and each.doubt < 0]
    for heading in options.columns:
        key = _key(heading)
        if not any(key == str(k + 1) or (key and known[k].startswith(key)) for k in chosen):
            hint = suggestion(heading, map(header.name, range(min(len(known), 60))))
            raise InputError(f"{label} has no column '{heading}'; {hint}")

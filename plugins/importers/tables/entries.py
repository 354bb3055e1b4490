"""Tables that hold one log entry in each row, such as a roster or a dosimeter's summaries."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import Any

from railnoised import Entry, ImportOptions, InputError, listing, parse_time
from railnoised_plugins.importers.tables.clock.date_order import DateEvidence
from railnoised_plugins.importers.tables.files.sheets import Table
from railnoised_plugins.importers.tables.syntax.cells import Column
from railnoised_plugins.importers.tables.syntax.numbers import is_number, read_numbers
from railnoised_plugins.importers.tables.syntax.timestamps import (
    BAD_DATE,
    UNDATED,
    Notation,
    is_written_stamp,
    read_stamps,
)

Row = dict[str, str]
"""The cells that are not blank, by their keys."""

_MOST_ROWS = 100_000
_LONGEST_OVERNIGHT = timedelta(hours=20)
_HALF_A_DAY = timedelta(hours=12)
_TIMES = ("date", "start", "end_date", "end")
_DAYS = ("certified", "baseline_audiogram")
_TEXTS = ("employee", "job", "location", "maker", "model", "serial", "certificate")
_OWN = ("kind", "note", "void", "instrument", "author", "level", *_TIMES)
_NO_VALUE = re.compile(r"[-\u2013\u2014]+|#?n/a", re.IGNORECASE)
_UNIT = r"[(\[]\s*(?:db ?\(?[acz]?\)?|%|8 ?h?|h|hours|local)\s*[)\]]"
_SYNONYMS = {
    **dict.fromkeys(("from", "start_time", "begin"), "start"),
    **dict.fromkeys(("to", "end_time", "stop", "stop_time"), "end"),
    **{"start_date": "date", "stop_date": "end_date", "notes": "note", "dosimeter": "instrument"},
}
# Lists of trains and rosters of crews are kept for other ends, under headings of their own.
_LISTS = ("sound", "occupied")
_LIST_VALUES = ("confirmed", "residual")
_IN, _OUT = "(check_?)?in|arriv(al|e[ds]?)|arr", "(check_?)?out|until"
_SWITCHED = {"on": "start", "off": "end"}
_LEAVING = "depart(ure|ed|s)?|dep"
_LIST_HEADINGS = {
    "date": f"day|({_IN})_date|date_({_IN})",
    "end_date": f"({_OUT}|{_LEAVING})_date|date_({_OUT})",
    "start": f"(date_?|local_)?time|timestamp|passed|os|({_IN})(_time)?|time_({_IN})",
    "end": f"({_OUT})(_time)?|time_({_OUT})",
    "departure": f"({_LEAVING})(_time)?",
    "name": "train(_(no|nr|num|number|id|symbol))?|symbol|crew",
    "note": "remarks?|comments?|description",
}


def key_of(heading: str) -> str:
    key = "_".join(re.findall(r"[^\W_]+", re.sub(_UNIT, "", heading.lower())))
    return _SYNONYMS.get(key, key)


def _keys(headings: Sequence[str], kind: str) -> list[str]:
    keys = [key_of(heading) for heading in headings]
    if kind == "sound":  # in a roster these would be the hours of duty, when the bed is empty
        keys = [_SWITCHED[k] if k in _SWITCHED and _SWITCHED[k] not in keys else k for k in keys]
    for key, pattern in _LIST_HEADINGS.items() if kind in _LISTS else ():
        fitting = [at for at, each in enumerate(keys) if re.fullmatch(pattern, each)]
        # Of two columns that could be the start, neither is taken for it.
        if key not in keys and (len(fitting) == 1 or (fitting and key not in _TIMES)):
            keys[fitting[0]] = key
    return keys


def lines(sheet: Table) -> Iterator[tuple[int, list[str]]]:
    for cells, _ in sheet.chunks():
        filled = cells.take(~cells.blank())
        for index in range(len(filled)):
            if (line := int(filled.line[index])) > _MOST_ROWS:
                raise InputError(f"{sheet.label} has over {_MOST_ROWS:,} rows; split it.")
            if any(row := [_unguarded(cell) for cell in filled.row(index)]):
                yield line, row


def _unguarded(cell: str) -> str:
    """Spreadsheets keep the zeros of a number such as 007 by writing it as a formula."""
    return re.sub(r'^="(.*)"$', r"\1", cell.strip())


def read_marks(sheets: Sequence[Table], kind: str, options: ImportOptions) -> list[Entry]:
    """An entry for each row under the headings, which are the keys of a log sheet."""
    found = [(sheet, line) for sheet in sheets if (line := _heading_line(sheet, kind))]
    if len(found) > 1:
        found = [each for each in found if kind in each[0].name.lower()] or found
    if len(found) > 1:
        names = listing(sheet.name for sheet, _ in found)
        raise InputError(f"The sheets {names} each have a table; name the one to read '{kind}'.")
    if not found:
        label = sheets[0].label if sheets else "The workbook"
        raise InputError(
            f"{label} has no row of headings; name its columns like the keys of a log sheet, such "
            "as start, end and note."
        )
    sheet, first = found[0]
    if not (rows := dict(_rows(sheet, first, kind))):
        raise InputError(f"{sheet.label} has no rows under its headings.")
    if kind in _LISTS:
        _tidy_list(rows, kind)
    return entries(sheet, rows, kind, options)


def _tidy_list(rows: Mapping[int, Row], kind: str) -> None:
    """A train's number is its note, it may only depart, and its time may be written 0130."""
    for row in rows.values():
        if "name" in row:
            row["note"] = ", ".join(filter(None, (row.pop("name"), row.get("note"))))
        if "departure" in row and "end" not in row:
            through = kind == "sound" and "start" not in row
            row["start" if through else "end"] = row.pop("departure")
    clocks = [(row, key) for row in rows.values() for key in ("start", "end") if key in row]
    # A spreadsheet makes 0045 into 45, which is no hour if other cells have their minutes.
    if any(re.fullmatch(r"[0-9]{3,4}", row[key]) for row, key in clocks):
        for row, key in clocks:
            if re.fullmatch(r"[0-9]{1,4}", row[key]):
                row[key] = f"{int(row[key]) // 100:02}:{int(row[key]) % 100:02}"


def _heading_line(sheet: Table, kind: str) -> int | None:
    """A title above the table may have one known word in it too, so the most of them decide."""
    known = {*_OWN, *_TEXTS, "role", "cause", "departure"}
    scores = {line: len(known & set(_keys(row, kind))) for line, row in sheet.head.items()}
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best is not None and scores[best] else None


def _rows(sheet: Table, first: int, kind: str) -> Iterator[tuple[int, Row]]:
    headings = [key_of(heading) for heading in sheet.head[first]]
    keys = _keys(sheet.head[first], kind)
    for key in keys:
        if key and keys.count(key) > 1:
            raise InputError(f"{sheet.label} has two columns for '{key}'; keep one.")
    for line, cells in lines(sheet):
        if line <= first or cells[0].startswith("# "):
            continue
        if key_of(cells[0]) == headings[0] and [key_of(cell) for cell in cells] == headings:
            continue
        row = {}
        for at, cell in enumerate(cells):
            if not cell or _NO_VALUE.fullmatch(cell):
                continue
            if at < len(keys) and keys[at]:
                row[keys[at]] = cell
            elif at or not cell.isdigit():  # but the rows may be numbered
                raise InputError(
                    f"{sheet.label}, row {line}: '{cell[:40]}' is in a column with no heading; "
                    "name the column, or put quotes around a cell that holds the separator."
                )
        if row:
            yield line, row


def entries(
    sheet: Table,
    rows: Mapping[int, Row],
    kind: str,
    options: ImportOptions,
    notes: list[str] | None = None,
) -> list[Entry]:
    """With `notes` to say so in, dates that could be either are read with the month first."""
    clock = _Clock(sheet, rows, options, notes)
    found = []
    for line, row in rows.items():
        origin = f"{sheet.label}, row {line}"
        try:
            if row.get("kind", kind).lower() != kind:
                raise InputError(f"its kind is '{row['kind']}'; load each kind from its own table.")
            if kind in _LISTS:
                clock.carry_date(row)
            start, end = clock.edges(row, kind)
            facts = {k: _value(k, cell, clock, kind) for k, cell in row.items() if k not in _OWN}
            level = _number(row["level"]) if "level" in row else None
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None
        void = "" if row.get("void", "").lower() in ("no", "false", "0") else row.get("void", "")
        found.append(
            Entry(
                kind,
                start,
                end,
                level=level,
                note=row.get("note", ""),
                void=void,
                instrument=row.get("instrument"),
                author=row.get("author", ""),
                facts=facts,
                origin=origin,
            )
        )
    return found


@lru_cache(maxsize=4096)
def _number(cell: str) -> float:
    if not is_number(cell) or cell.lstrip()[:1] in "<>":
        raise InputError(f"'{cell[:40]}' is not a number.")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3} ?%?", cell):
        raise InputError(f"'{cell}' could have a decimal or a thousands comma; write it plainly.")
    return float(read_numbers(Column.of([cell]))[0])


def _value(key: str, cell: str, clock: "_Clock", kind: str) -> Any:
    if key in _TEXTS or (kind in _LISTS and key not in _LIST_VALUES):
        return cell
    if key in _DAYS and (is_written_stamp(cell) or _is_serial(cell)):
        return str(clock.read(cell)[0])
    if cell.lower() in ("true", "yes", "false", "no"):
        return cell.lower() in ("true", "yes")
    # A length such as 8h or 30 min is read by the key that it belongs to.
    if not is_number(cell) or re.search(r"(?i)(?<![a-z])(s|min|h)$", cell):
        return cell
    number = _number(cell)
    return int(number) if number.is_integer() else number


def _is_serial(cell: str) -> bool:
    return bool(re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", cell))


class _Clock:
    """A reader of one table's times, which all have the day and the month in one order."""

    def __init__(
        self, sheet: Table, rows: Mapping[int, Row], options: ImportOptions, notes: list[str] | None
    ) -> None:
        self._sheet, self._zone = sheet, options.timezone or options.default_zone
        self._above: tuple[str, float] | None = None
        self._stamps: dict[str, tuple[int, float, float]] = {}
        self._read_stamps({row[k] for row in rows.values() for k in row.keys() & {*_TIMES, *_DAYS}})
        evidence = DateEvidence()
        for line, row in rows.items():
            for key in row.keys() & {*_TIMES, *_DAYS}:
                if (code := self._stamp(row[key])[0]) < 0:
                    evidence.doubtful.setdefault(code, line)
        usual = None if notes is None else False
        said = [] if notes is None else notes
        self._day_first = evidence.day_first(options.day_first, usual, sheet.label, said)

    def carry_date(self, row: Row) -> None:
        """A list may give its date only on the first row of each day."""
        day, clock, _ = self.read(row["start"]) if "start" in row else (None, math.nan, 0)
        if not day and "date" not in row and self._above and clock >= self._above[1]:
            row["date"] = self._above[0]
        self._above = (row["date"], clock) if "date" in row and not day else None

    def edges(self, row: Row, kind: str) -> tuple[float | None, float | None]:
        """An end without a date is on the start's day, or on the morning after."""
        timed = kind not in ("note", "equipment")
        if "start" not in row and "date" not in row:
            if "end" in row:
                raise InputError("it has an end but no start; give both.")
            return None, None
        start = self._moment(row.get("start") or row["date"], row.get("date"), timed)
        end = None
        if "end" in row:
            dated = self.read(row["end"])[0] or "end_date" in row
            end = self._moment(row["end"], row.get("end_date") if dated else f"{start:%F}", timed)
            back = start.replace(tzinfo=None) - end.replace(tzinfo=None)
            if not dated and back >= timedelta(1) - _LONGEST_OVERNIGHT:
                # 12:50 to 1:10 is more likely 20 minutes than half a day to take out of a verdict.
                if kind in ("sound", "exclude") and back <= _HALF_A_DAY:
                    raise InputError(
                        f"it would last 12 hours or more, until '{row['end']}' on the next day; "
                        "give the end its date, or its AM or PM."
                    )
                end += timedelta(1)
        return parse_time(start, self._zone, 0), parse_time(end, self._zone, 0) if end else None

    def read(self, cell: str) -> tuple[date | None, float, float]:
        """The day, the seconds into it and the offset. The last two are NaN if not written."""
        code, clock, offset = self._stamp(cell)
        if code == UNDATED:
            return None, clock, offset
        year, month, day = abs(code) // 10000, abs(code) // 100 % 100, abs(code) % 100
        try:
            if code == BAD_DATE:
                raise ValueError
            found = date(year, *((day, month) if code < 0 and self._day_first else (month, day)))
        except ValueError:
            raise InputError(
                f"'{cell[:40]}' is not a date or a time; write it as 2025-03-22 22:00."
            ) from None
        if _is_serial(cell):
            days, clock = divmod(round(clock), 86400)
            return found + timedelta(days), clock, offset
        return found, clock, offset

    def _moment(self, cell: str, date_cell: str | None, timed: bool) -> datetime:
        day, clock, offset = self.read(cell)
        if not (day := day or (self.read(date_cell)[0] if date_cell else None)):
            raise InputError(f"'{cell}' needs its date; write it as 2025-03-22 22:00.")
        if math.isnan(clock) and timed:
            raise InputError(f"'{cell}' needs its time; write it as 2025-03-22 22:00.")
        zone = None if math.isnan(offset) else timezone(timedelta(seconds=offset))
        midnight = datetime(day.year, day.month, day.day, tzinfo=zone)
        return midnight + timedelta(seconds=0 if math.isnan(clock) else round(clock, 3))

    def _stamp(self, cell: str) -> tuple[int, float, float]:
        if cell not in self._stamps:
            self._read_stamps([cell])
        return self._stamps[cell]

    def _read_stamps(self, cells: Iterable[str]) -> None:
        """Many cells are read in little more time than one."""
        by_notation = defaultdict(list)
        for cell in cells:
            notation = Notation.SERIAL if _is_serial(cell) else Notation.TEXT
            if re.fullmatch(r"0[.,]\d{3,}", cell):
                notation = Notation.DAY_FRACTION
            by_notation[notation, len(cell)].append(cell)
        for (notation, _), alike in by_notation.items():
            stamps = read_stamps(Column.of(alike), notation, self._sheet.serial_of_1970)
            read = zip(*(each.tolist() for each in vars(stamps).values()), strict=True)
            self._stamps.update(zip(alike, read, strict=True))

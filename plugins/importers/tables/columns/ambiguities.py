"""Timestamps that could be misread: each doubt is a refusal, or a note of what was assumed."""

import re

from railnoised import ImportOptions, InputError
from railnoised_plugins.importers.tables.columns.header import Header
from railnoised_plugins.importers.tables.columns.layout import Layout
from railnoised_plugins.importers.tables.hints import Unsettled
from railnoised_plugins.importers.tables.syntax.headings import Role
from railnoised_plugins.importers.tables.syntax.numbers import is_number, unit_in
from railnoised_plugins.importers.tables.syntax.timestamps import Notation, form_of

_SPAN = re.compile(r"(?P<date>.*?)\b\d\d?:\d\d ?- ?(?P<end>\d\d?:\d\d)")
_ZONE_WORD = re.compile(r"\b(?!(?:START|LAST|TEST|UNIT)\b)[A-Z]{1,3}[SDE]T\b|\bMES?Z\b")


def stamp_doubts(layout: Layout, options: ImportOptions, label: str) -> list[str]:
    header, stamp = layout.header, layout.stamp
    name, sample = header.name(stamp.column), header.sample(stamp.column)
    meaning = header.meanings[stamp.column]
    _check_times_of_day(layout, label)
    _check_not_spans(sample, name, label)
    notes = _length_doubts(header, label)
    if stamp.form.notation is Notation.COUNTED and not stamp.form.unit:
        if stamp.dated and not stamp.counting:
            raise Unsettled(
                f"The column '{name}' of {label} has times such as '{sample[-1][:40]}'; say what "
                "they count by putting s, min, h, hhmm or hhmmss in place of UNIT.",
                ["--column", f"{name}=time UNIT"],
                {"columns": {name: "time s"}},
            )
        notes.append(f"Read '{name}' as seconds; if not, give a unit: --column '{name}=time min'.")
    if stamp.form.notation is Notation.ELAPSED and not stamp.form.unit and sample[0].count(":") < 2:
        notes.append(f"Read '{name}' as hh:mm; if not, give --column '{name}=time mm:ss'.")
    zone_is_known = options.timezone or (
        meaning and (meaning.zone or meaning.utc_offset is not None)
    )
    if not zone_is_known and (word := _ZONE_WORD.search(header.headings[stamp.column])):
        notes.append(
            f"The '{word[0]}' in the timestamps' heading was not applied; give --timezone."
        )
    if stamp.dated and (unused := "--start" if options.start else options.date and "--date"):
        notes.append(f"The rows have dates of their own, so {unused} was not used.")
    return notes


def _check_times_of_day(layout: Layout, label: str) -> None:
    """Dates alone would put every row at midnight."""
    header, stamp = layout.header, layout.stamp
    if stamp.form.timed:
        return
    for column in header.having(Role.TIME, Role.START).keys() - {stamp.column}:
        if (sample := header.sample(column)) and not form_of(sample):
            raise InputError(
                f"{label} has times such as '{sample[0][:40]}' that cannot be read; write each "
                "row's start as 22:00:00."
            )


def _check_not_spans(sample: list[str], name: str, label: str) -> None:
    """`01:00-02:00` is also a time with an offset, but offsets do not change from row to row."""
    spans = [found for cell in sample if (found := _SPAN.fullmatch(cell))]
    if len({found["end"] for found in spans}) > (2 if spans and spans[0]["date"] else 1):
        raise InputError(
            f"The column '{name}' of {label} has spans such as '{spans[0][0][:40]}'; put them in "
            "two columns, Start and End."
        )


def _length_doubts(header: Header, label: str) -> list[str]:
    for column, meaning in list(header.having(Role.DURATION).items())[:1]:
        name, sample = header.name(column), header.sample(column)
        if meaning.assumed and sample and is_number(sample[0]) and not unit_in(sample[0]):
            if all(re.fullmatch(r"0[.,]0\d{4,}|\d[.,]\d+[eE]-\d+", cell) for cell in sample):
                raise InputError(
                    f"The column '{name}' of {label} has lengths such as {sample[0][:20]}, which "
                    "look like a spreadsheet's fractions of a day; format it as h:mm:ss, or put "
                    "the unit in its heading."
                )
            return [
                f"Read '{name}' as seconds; if not, give a unit: --column '{name}=duration min'."
            ]
    return []

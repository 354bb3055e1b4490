"""A dosimeter's summaries of whole shifts, as `shift` entries."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from railnoised import Identity, Imported, ImportOptions, InputError
from railnoised_plugins.importers.tables.entries import Row, entries, key_of, lines
from railnoised_plugins.importers.tables.files.sheets import Table

_SETTINGS = ("exchange_rate", "threshold", "criterion")
_NAMES = {
    "employee": "employee|employee_name|employee_id|worker|wearer|user|user_name|person",
    "job": "job|job_title|job_description|occupation",
    "serial": "serial|serial_number|serial_no",
    "run_time": "run_time|runtime|duration",
    "twa": "twa|twa8|twa_8",
    "lmax": "lasmax|las_max",
    "peak": "l[cz]_?peak",
    "threshold": "threshold|threshold_level",
    "criterion": "criterion|criterion_level",
    **{key: key for key in ("date", "start", "end_date", "end", "dose", "exchange_rate")},
    **{key: key for key in ("location", "model")},
}


def summaries(sheets: Sequence[Table], options: ImportOptions) -> Iterator[Imported]:
    """Nothing, unless the file says who wore the dosimeter, when, and with what result."""
    for sheet in sheets:
        if not (rows := _in_rows(sheet) or _in_pairs(sheet)):
            continue
        meters = [(row.pop("model", ""), row.pop("serial", "")) for row in rows.values()]
        for row in rows.values():
            _add_settings(row, options, sheet.label)
        notes: list[str] = []
        shifts = entries(sheet, rows, "shift", options, notes)
        if len(set(meters)) == 1 and (meters[0][1] or len(shifts) == 1):
            yield Identity(model=meters[0][0], serial=meters[0][1])
            yield from shifts
        else:  # several dosimeters may have been worn at once
            for shift, line, (_, serial) in zip(shifts, rows, meters, strict=True):
                channel = "-".join(re.findall("[a-z0-9]+", serial.lower())) or f"row-{line}"
                yield replace(shift, instrument=f".{channel}")
        yield from notes
        yield "It has only a summary, which was stored as a shift mark for `evaluate exposure`."
        return


def _key(heading: str) -> str | None:
    key = key_of(heading[:80])
    return next((name for name, words in _NAMES.items() if re.fullmatch(words, key)), None)


def _is_shift(keys: Sequence[str | None]) -> bool:
    """Two of a name are the results of two virtual dosimeters, and nothing says which is meant."""
    if any(keys.count(key) > 1 for key in ("dose", "twa", "start", "end", *_SETTINGS)):
        return False
    return {"employee", "start", "end"} <= set(keys) and bool({"dose", "twa"} & set(keys))


def _in_rows(sheet: Table) -> dict[int, Row]:
    for first, headings in sheet.head.items():
        if _is_shift(keys := [_key(heading) for heading in headings[:100]]):
            rows = {
                line: {key: cell for key, cell in zip(keys, cells, strict=False) if key and cell}
                for line, cells in lines(sheet)
                if line > first
            }
            for line, row in rows.items():
                if not row.keys() & {"dose", "twa"}:
                    raise InputError(f"{sheet.label}, row {line} has no dose or TWA; remove it.")
            return rows
    return {}


def _in_pairs(sheet: Table) -> dict[int, Row]:
    pairs = [
        (key, cell)
        for row in sheet.head.values()
        if (filled := [cell.strip() for cell in row if cell.strip()]) and (key := _key(filled[0]))
        for cell in filled[1:]
        if not re.fullmatch(r"(?i)%|db\W*[acz]?\W*", cell)
    ]
    return {min(sheet.head): dict(pairs)} if _is_shift([key for key, _ in pairs]) else {}


def _add_settings(row: Row, options: ImportOptions, label: str) -> None:
    for key in _SETTINGS:
        if row.get(key, "").lower() in ("off", "none"):
            row[key] = "0"
        if (given := getattr(options, key)) is None:
            continue
        stated = re.match(r"[\d.]*", row.setdefault(key, f"{given:g}").replace(",", "."))
        if not stated or stated[0].removesuffix(".0") != f"{given:g}":
            raise InputError(
                f"{label} states the {key.replace('_', ' ')} {row[key]}, so "
                f"--{key.replace('_', '-')} {given:g} contradicts it; leave that option out."
            )

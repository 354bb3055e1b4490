"""NTi Audio XL2 and XL3: logs and reports, in sections that start with `#`."""

import re
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path

from railnoised import Identity, ImportOptions, InputError, parse_zone
from railnoised_plugins.importers.tables import Dialect, Table, TableImporter
from railnoised_plugins.importers.tables.clock.daylight import fixed_zone
from railnoised_plugins.importers.tables.syntax.cells import Column
from railnoised_plugins.importers.tables.syntax.headings import Role
from railnoised_plugins.importers.tables.syntax.numbers import read_durations

# In a log, an Leq, maximum or minimum without `_dt` runs from the start of the measurement.
_LOG = {r"^(?!.*_dt)(L\w*(eq|max|min))": r"running \1", "_dt": ""}
_CORRECTED = r"\+k[12]"
# As a plain table, a log would give its running LAeq, so it is known under added lines too.
_TITLE = r"(?:^|\t)[^\w\n]*XL[23] [^\n\t:]*(Logging|Report)"


class Nti(TableImporter):
    """NTi Audio XL2 and XL3 broadband logs and reports."""

    signature = _TITLE

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        rows = list(sheets[0].head.values())
        title = next((c for row in rows for c in row if re.match(r"(?i)XL[23] ", c)), "")
        settings = {
            row[1].rstrip(":"): row[2] for row in rows if len(row) > 2 and row[1].endswith(":")
        }
        model, *details = settings.pop("Device Info", title[:3]).split(", ")
        serial = next((each[4:].strip() for each in details if each.startswith("SNo.")), "")
        firmware = next((each[2:] for each in details if each.startswith("FW")), "")
        start = settings.pop("Start", "") or _first_stamp(rows)
        settings.pop("End", "")
        is_log = "logging" in title.lower()
        rewrites, notes = dict(_LOG) if is_log else {}, []
        # Some firmware names the bands' quantity in the section's title, not above each band.
        titles = (re.match(r"# RTA .*Results\s+(L\w+?)(_dt)?$", row[0]) for row in rows)
        if section := next(filter(None, titles), None):
            rewrites[r"^(?=\d)"] = f"{section[1]} "
        names = {cell for row in rows if row[1:2] == ["Date"] for cell in row}
        corrected = sorted(n for n in names if re.search(_CORRECTED, n) and ("_dt" in n) == is_log)
        if corrected := [n for n in corrected if re.sub(_CORRECTED, "", n) not in names]:
            for name in corrected:
                rewrites = {f"^{re.escape(name)}": re.sub(_CORRECTED, "", name), **rewrites}
            given = ", ".join(f"{k} {settings[k]}" for k in ("k1", "k2") if k in settings)
            notes.append(
                f"{', '.join(corrected)}: these include the meter's corrections ({given})."
            )
        if not is_log and sum(_is_data(row) for row in rows) == 1:
            notes.append("This report has only a summary: one row, with no levels over time in it.")
        interval = read_durations(Column.of([settings.get("Log-Interval", "")]))[0]
        identity = Identity(maker="NTi Audio", model=model, serial=serial, firmware=firmware)
        return Dialect(
            identity=replace(identity, settings=settings),
            zone=_zone(settings.get("Time Zone", ""), start),
            interval=float(interval) if interval > 0 else None,
            stamp="end" if is_log else "start",
            rewrites=rewrites,
            roles={"loweqpeak": Role.UNDER_RANGE, "timer": Role.IGNORE, "timerhhmmss": Role.IGNORE},
            # `A--/--Z` names the low Leqs and then the low peaks. A low peak says nothing of LAeq.
            under_range="[^/]*A" if any(n.startswith("LA") for n in names) else r"[^/]*\w",
            ends_at="#",
            begins_with=rb"XL[23] [^\n\t:]*(?:Logging|Report)",
            notes=tuple(notes),
        )

    def explain(self, sheets: list[Table], dialect: Dialect, options: ImportOptions) -> str:
        return "It lacks a level of each interval, such as LAeq_dt; set the meter to log one."


class NtiSpectrum(Nti):
    """NTi Audio XL2 and XL3 octave and third-octave logs and reports."""

    signature = r"(?:^|\t)[^\w\n]*XL[23] [^\n\t:]*(RTA|Spectrum|Octave)"

    def recognises(self, path: Path, head: bytes) -> float:
        return 0.95 if super().recognises(path, head) else 0.0

    def dialect_of(self, path: Path, sheets: list[Table]) -> Dialect:
        dialect = super().dialect_of(path, sheets)
        if dialect.identity and "1/1" in dialect.identity.settings.get("Resolution", ""):
            return replace(dialect, rewrites={**dialect.rewrites, r"^(?=L\w+ \d)": "1/1 "})
        return dialect

    def explain(self, sheets: list[Table], dialect: Dialect, options: ImportOptions) -> str:
        return "It has only a summary of the spectrum; import the RTA log instead."


def _is_data(row: list[str]) -> bool:
    return len(row) > 2 and bool(re.fullmatch(r"\d{4}-\d\d-\d\d", row[1]))


def _first_stamp(rows: list[list[str]]) -> str:
    return next((f"{row[1]}, {row[2]}" for row in rows if _is_data(row)), "")


def _zone(text: str, start: str) -> tzinfo | None:
    """The named zone, unless the meter's clock was set to another offset than it had then."""
    stated = re.search(r"UTC ?([-+])(\d\d):(\d\d)", text)
    offset = stated and int(f"{stated[1]}1") * (int(stated[2]) * 3600 + int(stated[3]) * 60)
    try:
        zone = parse_zone("".join(re.findall(r"[A-Z][a-z]+/[\w/-]+", text)[:1]))
        actual = zone.utcoffset(datetime.fromisoformat(start.replace(", ", " ")))
        if offset is None or (actual is not None and actual.total_seconds() == offset):
            return zone
    except (InputError, ValueError):
        pass
    return None if offset is None else fixed_zone(offset)

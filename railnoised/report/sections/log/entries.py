"""Entries of the log as a table."""

from collections.abc import Iterator, Sequence

from railnoised.model.formatting import listing
from railnoised.model.sheet import Entry
from railnoised.model.times import duration_text
from railnoised.report.blocks import Heading, Paragraph
from railnoised.report.content import Block
from railnoised.report.sections.formatting import (
    Computed,
    level_range,
    moment,
    number,
    value_text,
    without_empty_columns,
)
from railnoised.report.sections.scope import Scope

MOST_CALIBRATIONS = 12
"""More than these are summed up in the log sheet, and listed in the appendix."""


def of_kind(scope: Scope, kind: str) -> list[Entry]:
    found = [entry for entry in scope.log if entry.kind == kind and not entry.void]
    timed = all(entry.start is not None for entry in found)
    return sorted(found, key=lambda entry: entry.start or 0) if timed else found


def listed(
    scope: Scope, title: str, entries: Sequence[Entry], history: bool = False
) -> Iterator[Block]:
    if not entries:
        return
    mixed = history or any(entry.void for entry in entries)
    replaced = {entry.amends: entry.id for entry in entries if history}
    rows = []
    for entry in entries:
        details = [entry.note, value_text(entry.facts, scope.anonymous)]
        details.append(f"Void: {entry.void}" if entry.void else "")
        details.append(f"For {entry.instrument}" if entry.instrument else "")
        details.append(f"Amends mark {entry.amends}" if entry.amends is not None else "")
        if history and entry.id in replaced:
            details.append(f"Replaced by mark {replaced[entry.id]}")
        made = moment(entry.made, scope.zone) if history else ""
        rows.append(
            [
                entry.id,
                entry.kind if mixed else "",
                None if entry.start is None else moment(entry.start, scope.zone),
                entry.span and duration_text(entry.span.seconds),
                _level(scope, entry),
                " \N{MIDDLE DOT} ".join(filter(None, details)),
                "\n".join(filter(None, (scope.author(entry), made))),
            ]
        )
    columns = ["Mark", "Kind", "Start", "Duration", "Level, dB", "Details", "Logged by"]
    yield from [Heading(title, 2)] if title else []
    yield without_empty_columns(columns, rows)


def calibrations(scope: Scope) -> Iterator[Block]:
    if len(every := of_kind(scope, "calibration")) <= MOST_CALIBRATIONS:
        yield from listed(scope, "Calibrations", every)
        return
    rows = []
    for instrument in dict.fromkeys(each.instrument for each in every):
        own = [each for each in every if each.instrument == instrument]
        levels = [scope.measured_level(e) if e.level is None else e.level for e in own]
        known = [level for level in levels if level is not None]
        read = [level_range(known)] if known else []
        read += [f"{len(own) - len(known):,} without a level"] if len(known) < len(own) else []
        starts = [each.start for each in own if each.start is not None]
        edges = [moment(pick(starts), scope.zone) if starts else None for pick in (min, max)]
        authors = listing(dict.fromkeys(filter(None, map(scope.author, own))), 4)
        rows.append([instrument, len(own), *edges, Computed("; ".join(read)), authors])
    yield Heading("Calibrations", 2)
    yield without_empty_columns(["For", "Count", "First", "Last", "Readings", "Logged by"], rows)
    yield Paragraph("The appendix lists each one.", small=True)


def _level(scope: Scope, entry: Entry) -> str | None:
    """To every digit that was typed, or else as it was measured."""
    if entry.level is not None:
        return Computed(round(float(entry.level), 4))
    measured = scope.measured_level(entry)
    return None if measured is None else Computed(f"{number(measured)} measured")

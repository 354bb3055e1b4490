"""The log sheet of the FRA handbook's section 2.5."""

import re
from collections.abc import Iterator, Sequence

from railnoised.model.sheet import Entry
from railnoised.model.times import duration_text, span_text
from railnoised.operations.judging.anonymity import names_employee
from railnoised.plugin.options import is_duration
from railnoised.report.blocks import Blank, Fields, Heading, Paragraph, Table, Toned
from railnoised.report.content import Block
from railnoised.report.sections import station
from railnoised.report.sections.formatting import (
    Computed,
    label,
    moment,
    number,
    value_text,
)
from railnoised.report.sections.scope import Scope
from railnoised.steps.equipment.entry import ROLES

_SOURCE = (
    "Based on section 2.5 of the FRA Handbook for Railroad Noise Measurement and Analysis "
    '(DOT-VNTSC-FRA-10-01), which checks cite as "handbook".'
)
_NOT_STATED = Toned("not stated", "warning")
# What the handbook asks for, and the keys of `[about]` that are taken to answer it.
_ASKED_FOR = {
    "Operator": "operator|tester|observer|inspector|hygienist",
    "Equipment tested": "equipment|horn type|locomotive|car\\b|source|employee|worker",
    "Site": "site|location|place|address",
    "Instruments": "instrument|meter|microphone",
    "Calibrator": "calibrator",
}
# The facts that say who tested what, and where: those of 49 CFR 229.129(c)(10).
_PARTICULARS = ("tester", "place", "horn_type", "mounting", "microphone_height_ft")
_TITLES = {
    "calibration": "Calibrations",
    "background": "Backgrounds",
    "event": "Events",
    "exclude": "Exclusions",
    "note": "Notes",
}


def section(scope: Scope) -> Iterator[Block]:
    yield Heading("Log sheet")
    yield Fields(list(_about(scope)))
    yield Paragraph(_SOURCE, small=True)
    yield from _facts(scope)
    yield from _equipment(scope)
    yield from station.instruments(scope)
    by_kind = {
        kind: [entry for entry in scope.log if entry.kind == kind and not entry.void]
        for kind in ("weather", *_TITLES)
    }
    absent = []
    weather: list[Block] = [*station.weather(scope), *_entries(scope, by_kind["weather"])]
    if weather:
        yield from (Heading("Weather", 2), *weather)
    else:
        absent.append("weather")
    for kind, title in _TITLES.items():
        if by_kind[kind]:
            yield from (Heading(title, 2), *_entries(scope, by_kind[kind]))
        else:
            absent.append(title.lower())
    if worn := [entry for entry in scope.log if entry.kind == "shift" and not entry.void]:
        yield from (Heading("Shifts", 2), *_entries(scope, worn))
    if void := [entry for entry in scope.log if entry.void]:
        yield from (Heading("Void entries, listed but not used", 2), *_entries(scope, void))
    if scope.amended:
        yield Heading("Amended marks, with every version", 2)
        yield from _entries(scope, scope.amended, history=True)
    if absent:
        yield Paragraph(f"The log has no entries for: {', '.join(absent)}.")
    yield from station.interruptions(scope)
    yield Heading("Sketch of the site", 2)
    yield Blank("Source, microphone, distances, and anything that reflects or screens sound")


def _about(scope: Scope) -> Iterator[tuple[str, object]]:
    evaluation = scope.evaluation
    about = {
        key: text
        for key, value in evaluation.about.items()
        if (text := value_text(value, scope.anonymous).strip())
        and not (scope.anonymous and names_employee(key))
    }
    facts = evaluation.evidence.sheet.facts
    about |= {key: value_text(facts[key], scope.anonymous) for key in _PARTICULARS if key in facts}
    yield from ((label(key), text) for key, text in about.items())
    if scope.anonymous:
        yield "Employee", Computed("withheld under 49 CFR 227.121(a)(1)(iv)")
    named = scope.anonymous or any(entry.kind == "shift" for entry in scope.log)
    implied = ("instrument" if scope.meters else "", "employee" if named else "")
    answered = " ".join([*about, *implied, *(each.role for each in scope.equipment)])
    for name, keys in _ASKED_FOR.items():
        if not re.search(keys, answered.replace("_", " "), re.IGNORECASE):
            yield name, _NOT_STATED
    if evaluation.rule.regulation:
        yield "Regulation", evaluation.rule.regulation
    if scope.span:
        yield "Period", Computed(span_text(*scope.span, scope.zone))
    yield "Time zone", Computed(scope.zone)


def _facts(scope: Scope) -> Iterator[Block]:
    rule, given = scope.evaluation.rule, scope.evaluation.evidence.sheet.facts
    rows = []
    for name, field in type(rule).model_fields.items():
        value = given.get(name, getattr(rule, name))
        assumed = name not in rule.model_fields_set and value is not None
        if assumed and is_duration(field):
            value = duration_text(value)
        if not (scope.anonymous and names_employee(name)):
            text = value_text(value, scope.anonymous) + (" (default)" if assumed else "")
            rows.append([name, text, " ".join((field.description or "").split())])
    if rows:
        yield Heading("Facts given to the rule", 2)
        yield _without_empty_columns(["Fact", "Value", "Meaning"], rows)


def _equipment(scope: Scope) -> Iterator[Block]:
    yield Heading("Meters and calibrators", 2)
    rows = [
        [
            each.role,
            " ".join(filter(None, (each.maker, each.model))),
            each.serial,
            _NOT_STATED if each.accuracy_class is None else each.accuracy_class,
            " and ".join(f"{level:g}" for level in each.levels),
            Computed(each.certified) if each.certified else _NOT_STATED,
            each.certificate,
            each.entry.note,
            "the sheet" if each.entry.id is None else f"mark {each.entry.id}, {each.entry.author}",
        ]
        for each in scope.equipment
    ]
    if rows:
        columns = ["Role", "Model", "Serial", "Class", "Level, dB", "Certified", "Certificate"]
        yield _without_empty_columns([*columns, "Note", "Stated in"], rows)
    if missing := [role for role in ROLES if all(each.role != role for each in scope.equipment)]:
        yield Paragraph(f"No equipment entry states the {' or the '.join(missing)}.")


def _entries(scope: Scope, entries: Sequence[Entry], history: bool = False) -> Iterator[Block]:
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
                "\n".join(filter(None, details)),
                "\n".join(filter(None, (entry.author, made))),
            ]
        )
    columns = ["Mark", "Kind", "Start", "Duration", "Level, dB", "Details", "Logged by"]
    yield _without_empty_columns(columns, rows)


def _level(scope: Scope, entry: Entry) -> str | None:
    """To every digit that was typed, or else as it was measured."""
    if entry.level is not None:
        return Computed(round(float(entry.level), 4))
    measured = scope.measured_level(entry)
    return None if measured is None else Computed(f"{number(measured)} measured")


def _without_empty_columns(columns: list[str], rows: Sequence[Sequence[object]]) -> Table:
    kept = [at for at in range(len(columns)) if any(row[at] not in (None, "") for row in rows)]
    return Table([columns[at] for at in kept], [[row[at] for at in kept] for row in rows])

"""The log sheet of the FRA handbook's section 2.5."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pydantic.fields import FieldInfo

from railnoised.model.formatting import plural
from railnoised.model.sheet import Entry
from railnoised.model.times import duration_text
from railnoised.operations.judging.anonymity import names_employee
from railnoised.plugin.options import is_duration
from railnoised.report.blocks import Blank, Fields, Heading, Paragraph, Photos, Toned
from railnoised.report.content import Block
from railnoised.report.sections.formatting import (
    Computed,
    joined,
    label,
    value_text,
    without_empty_columns,
)
from railnoised.report.sections.log import entries, sounds, station
from railnoised.report.sections.scope import PARTICULARS, Scope

_SOURCE = (
    "With page one, this is the log sheet of section 2.5 of the FRA Handbook for Railroad Noise "
    'Measurement and Analysis (DOT-VNTSC-FRA-10-01), which checks cite as "handbook".'
)
_NOT_STATED = Toned("not stated", "warning")
_ASKED_FOR = ("calibration", "background", "event", "note")
_LISTED = {
    "background": "Backgrounds",
    "event": "Events",
    "note": "Notes",
    "shift": "Shifts",
    "occupied": "When the quarters were occupied",
}


def section(scope: Scope, about: Sequence[tuple[str, object]]) -> Iterator[Block]:
    yield from (Heading("Log sheet"), Paragraph(_SOURCE, small=True))
    yield from [Fields(about)] if about else []
    yield from (*_facts(scope), *_equipment(scope), *station.instruments(scope))
    weather = [
        *station.weather(scope),
        *entries.listed(scope, "", entries.of_kind(scope, "weather")),
    ]
    yield from [Heading("Weather", 2), *weather] if weather else []
    yield from entries.calibrations(scope)
    for kind, title in _LISTED.items():
        yield from entries.listed(scope, title, entries.of_kind(scope, kind))
    yield from sounds.section(scope)
    absent = [] if weather else ["weather"]
    absent += [f"{kind}s" for kind in _ASKED_FOR if not entries.of_kind(scope, kind)]
    yield from (Heading("What else the log has", 2), Paragraph(" ".join(_rest(scope, absent))))
    yield from _pictures(scope)


def _rest(scope: Scope, absent: list[str]) -> Iterator[str]:
    counts = {
        "exclusions": len(entries.of_kind(scope, "exclude")),
        "void entries": sum(bool(entry.void) for entry in scope.log),
        "amendments": sum(entry.amends is not None for entry in scope.amended),
    }
    if told := [f"{name} ({count:,})" for name, count in counts.items() if count]:
        yield f"The appendix has its {joined(told)}."
    if absent := absent + [name for name, count in counts.items() if not count]:
        yield f"It has no {joined(absent, 'or')}."


def _facts(scope: Scope) -> Iterator[Block]:
    rule, given = scope.evaluation.rule, scope.evaluation.evidence.sheet.facts
    # Attestations are among the checks, in the words of their claims.
    elsewhere = {check.fact for each in scope.findings for check in each.checks} | {*PARTICULARS}
    events = (*entries.of_kind(scope, "event"), *entries.of_kind(scope, "shift"))
    overridden = {key for entry in events for key in entry.facts}
    rows = []
    for name, field in type(rule).model_fields.items():
        value = given.get(name, getattr(rule, name))
        if name in elsewhere or value is None or (scope.anonymous and names_employee(name)):
            continue
        if value is False and name not in rule.model_fields_set:  # an exception nobody claimed
            continue
        if is_duration(field):
            value = duration_text(getattr(rule, name))
        if text := value_text(value, scope.anonymous):
            text += "" if name in rule.model_fields_set else " (default)"
            text += ", unless an entry says otherwise" if name in overridden else ""
            rows.append([field.title or label(name), text, _meaning(field)])
    if rows:
        yield Heading("Facts that the result rests on", 2)
        yield without_empty_columns(["Fact", "Value", "Meaning"], rows)


def _meaning(field: FieldInfo) -> str:
    """A docstring first says what a fact is, and then how to give it. Code is for the operator."""
    first, stop, _ = " ".join((field.description or "").split()).partition(". ")
    return "" if "`" in first else first + stop.strip()


def _equipment(scope: Scope) -> Iterator[Block]:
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
            _stated_in(scope, each.entry),
        ]
        for each in scope.equipment
    ]
    if rows:
        yield Heading("Meters and calibrators", 2)
        columns = ["Role", "Model", "Serial", "Class", "Level, dB", "Certified", "Certificate"]
        yield without_empty_columns([*columns, "Note", "Stated in"], rows)


def _stated_in(scope: Scope, entry: Entry) -> str:
    if entry.id is None:
        return "the sheet"
    return ", ".join(filter(None, (f"mark {entry.id}", scope.author(entry))))


def _pictures(scope: Scope) -> Iterator[Block]:
    shown = {
        kind: [
            replace(each.photo, caption=f"{name}. {each.photo.caption}".strip())
            for name, each in scope.pictures.items()
            if each.source.kind == kind
        ]
        for kind in ("sketch", "photo")
    }
    yield Heading("Sketch of the site", 2)
    yield from (Photos([each], across=1) for each in shown["sketch"])
    if count := scope.extras.withheld:
        yield Paragraph(
            Computed(
                f"This copy leaves out {plural(count, 'picture')}, since a photo or a sketch can "
                "show who the employee is."
            )
        )
    elif not shown["sketch"]:
        yield Blank("Source, microphone, distances, and anything that reflects or screens sound")
    if photos := shown["photo"]:
        yield Heading("Photos", 2)
        yield from (Photos(photos[at : at + 2], across=2) for at in range(0, len(photos), 2))

"""Any rule's findings as tables for a spreadsheet, with the numbers that the JSON has."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from railnoised.model.finding import Finding
from railnoised.model.times import zone_text
from railnoised.operations.judging.anonymity import names_employee
from railnoised.report.blocks import Fields, Heading, Table
from railnoised.report.content import Block
from railnoised.report.sections.formatting import Computed, value_text
from railnoised.report.sections.scope import Scope

Row = dict[str, object]


def tables(scope: Scope, *, findings_only: bool) -> list[Block]:
    """A row for each finding. The other tables refer to it by its number."""
    evaluation = scope.evaluation
    findings, anonymous = evaluation.as_json()["findings"], evaluation.anonymous
    named: dict[str, list[Row]] = {"Findings": [], "Figures": [], "Checks": []}
    for number, (finding, whole) in enumerate(zip(findings, scope.findings, strict=True), 1):
        row = {"finding": number} | _summary(finding)
        details = {
            "Figures": finding["figures"],
            "Checks": finding["checks"],
            "Left out": [each | _times(each) for each in finding["left_out"]],
            "Notes": [{"note": note} for note in finding["notes"]],
            "Calculation": [{"step": step} for step in whole.steps],
            "Labeled sounds": [] if findings_only else list(_labeled(scope, whole)),
        }
        for key, value in finding["values"].items():
            if _is_table(value):
                details[key.replace("_", " ").capitalize()] = [e | _times(e) for e in value]
            elif value != []:
                for name, each in _flat(key, value, anonymous):
                    row[f"values.{name}" if name in row else name] = each
        named["Findings"].append(row | _doubts(finding) | {"digest": finding["digest"]})
        for name, rows in details.items():
            named.setdefault(name, []).extend(
                {"finding": number, "subject": finding["subject"]}
                | dict(pair for key in each for pair in _flat(key, each[key], anonymous))
                for each in rows
            )
    named["Sound entries"] = [] if findings_only else list(_sound_entries(scope))
    blocks: list[Block] = []
    for name, rows in named.items():
        if name == "Findings" or (rows and not findings_only):
            columns = list(dict.fromkeys(key for row in rows for key in row)) or ["finding"]
            cells = [[row.get(key) for key in columns] for row in rows]
            blocks += [Heading(Computed(name)), Table(list(map(Computed, columns)), cells)]
    about = [
        (str(key), value_text(value, anonymous, keys=True))
        for key, value in evaluation.about.items()
    ]
    return [*blocks, Fields([("Time zone", zone_text(scope.zone)), *about])]


def _labeled(scope: Scope, finding: Finding) -> Iterator[Row]:
    """With those that the rule proposed itself, which are in no log."""
    for span, name, confirmed in finding.sounds:
        start, end = (datetime.fromtimestamp(edge, scope.zone) for edge in span)
        yield {"start": start, "end": end, "sound": name, "confirmed": confirmed}


def _sound_entries(scope: Scope) -> Iterator[Row]:
    """Every version of each, since the pages only sum them up."""
    replaced = {entry.amends: entry.id for entry in scope.amended if entry.amends is not None}
    earlier = [entry for entry in scope.amended if entry.id in replaced]
    sounds = [entry for entry in (*earlier, *scope.log) if entry.kind == "sound"]
    for entry in sorted(sounds, key=lambda each: each.start or 0):
        start, end, made = (
            None if at is None else datetime.fromtimestamp(at, scope.zone)
            for at in (entry.start, entry.end, entry.made)
        )
        yield {
            "mark": entry.id,
            "start": start,
            "end": end,
            "instrument": entry.instrument,
            "note": entry.note,
            "level": entry.level,
            **{key: entry.facts.get(key) for key in ("cause", "residual", "pattern", "reason")},
            "standing": Computed("replaced" if entry.id in replaced else scope.standing(entry)),
            "void": entry.void,
            "author": scope.author(entry),
            "made": made,
            "amends": entry.amends,
            "replaced_by": replaced.get(entry.id or 0),
        }


def _summary(finding: Mapping[str, Any]) -> Row:
    offset = datetime.fromisoformat(finding["start"]).utcoffset() if finding["start"] else None
    return {
        "subject": finding["subject"],
        **_times(finding),
        "utc_offset_hours": None if offset is None else offset.total_seconds() / 3600,
        "verdict": Computed(finding["verdict"]),
        **{key: finding[key] for key in ("provisional", "simulated", "instrument", "quantity")},
    }


def _doubts(finding: Mapping[str, Any]) -> Row:
    return {
        f"{status}_checks": ", ".join(
            dict.fromkeys(each["name"] for each in finding["checks"] if each["status"] == status)
        )
        for status in ("failed", "unchecked")
    }


def _times(holder: Mapping[str, Any]) -> Row:
    def parsed(value: Any) -> object:
        try:
            return datetime.fromisoformat(value)
        except (TypeError, ValueError):
            return value

    return {key: parsed(holder[key]) for key in ("start", "end") if key in holder}


def _is_table(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(e, dict) for e in value)


def _flat(key: str, value: object, anonymous: bool) -> Iterator[tuple[str, object]]:
    if anonymous and names_employee(key):
        return
    if isinstance(value, Mapping):
        for name, each in value.items():
            yield from _flat(f"{key}.{name}", each, anonymous)
    elif isinstance(value, Sequence) and not isinstance(value, str):
        yield key, value_text(value, anonymous, keys=True)
    else:
        yield key, value

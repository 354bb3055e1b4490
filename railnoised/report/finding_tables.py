"""Any rule's findings as tables for a spreadsheet, with the numbers that the JSON has."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from railnoised.operations.judging.anonymity import names_employee
from railnoised.operations.judging.evaluation import Evaluation
from railnoised.report.blocks import Fields, Heading, Table
from railnoised.report.content import Block
from railnoised.report.sections.formatting import Computed, value_text

Row = dict[str, object]


def tables(evaluation: Evaluation, *, findings_only: bool) -> list[Block]:
    """A row for each finding. The other tables refer to it by its number."""
    findings, anonymous = evaluation.as_json()["findings"], evaluation.anonymous
    named: dict[str, list[Row]] = {"Findings": [], "Figures": [], "Checks": []}
    for number, finding in enumerate(findings, 1):
        row = {"finding": number} | _summary(finding)
        details = {
            "Figures": finding["figures"],
            "Checks": finding["checks"],
            "Left out": [each | _times(each) for each in finding["left_out"]],
            "Notes": [{"note": note} for note in finding["notes"]],
        }
        for key, value in finding["values"].items():
            if _is_table(value):
                details[key.replace("_", " ").capitalize()] = [e | _times(e) for e in value]
            elif value != []:
                for name, each in _flat(key, value, anonymous):
                    row[f"values.{name}" if name in row else name] = each
        named["Findings"].append(row | _doubts(finding))
        for name, rows in details.items():
            named.setdefault(name, []).extend(
                {"finding": number, "subject": finding["subject"]}
                | dict(pair for key in each for pair in _flat(key, each[key], anonymous))
                for each in rows
            )
    blocks: list[Block] = []
    for name, rows in named.items():
        if name == "Findings" or (rows and not findings_only):
            columns = list(dict.fromkeys(key for row in rows for key in row)) or ["finding"]
            cells = [[row.get(key) for key in columns] for row in rows]
            blocks += [Heading(Computed(name)), Table(list(map(Computed, columns)), cells)]
    about = [(str(key), value_text(value, anonymous)) for key, value in evaluation.about.items()]
    return [*blocks, Fields([("Time zone", str(evaluation.evidence.zone)), *about])]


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
        yield key, value_text(value, anonymous)
    else:
        yield key, value

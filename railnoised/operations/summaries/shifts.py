"""A shift's action level and the causes of its dose, as the terminal and reports word them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from railnoised.model.finding import Finding
from railnoised.model.formatting import plural, tenths
from railnoised.model.times import duration_text

_STATES = {True: "REACHED", False: "below", None: "cannot tell"}
_Column = tuple[str, str, Callable[[Any], str]]
_DOSE: list[_Column] = [
    ("Level, dB(A)", "level", tenths),
    ("Maximum, dB(A)", "lmax", tenths),
    ("Dose", "dose", lambda dose: f"{dose:.1f}%"),
    ("Share", "share", lambda share: f"{share:.0%}"),
]
_TASK, _LENGTH = ("Task", "task", str), ("Length", "seconds", duration_text)
_TABLES: dict[str, tuple[str, list[_Column]]] = {
    "samples": (
        "Samples",
        [
            ("Instrument", "instrument", str),
            ("From", "start", lambda time: time[11:16]),
            ("To", "end", lambda time: time[11:16]),
            ("Job", "job", str),
            _LENGTH,
            _DOSE[2],
        ],
    ),
    "tasks": ("Dose by task", [_TASK, _LENGTH, *_DOSE]),
    "loudest_minutes": (
        "Loudest minutes",
        [("Minute", "start", lambda t: t[11:16]), _TASK, *_DOSE],
    ),
}
TABLED = tuple(_TABLES)


def action_limit(finding: Finding) -> float | None:
    """The action level in dB(A), if the finding has one."""
    limit = finding.values.get("action_limit")
    return limit if isinstance(limit, float) else None


def reaches_action(finding: Finding) -> bool | None:
    return finding.values.get("action_level") if action_limit(finding) else False


def action_state(finding: Finding) -> str:
    return _STATES[reaches_action(finding)] if action_limit(finding) else ""


def action_label(findings: Sequence[Finding]) -> str:
    """What stands beside the verdict, since a pass can still call for a program."""
    states = set(map(reaches_action, findings))
    return (
        "ACTION LEVEL REACHED" if True in states else "ACTION LEVEL OPEN" if None in states else ""
    )


def action_sentence(findings: Sequence[Finding]) -> str:
    if not (shifts := [each for each in findings if action_limit(each)]):
        return ""
    level, states = f"{action_limit(shifts[0]):g} dB(A)", list(map(reaches_action, shifts))
    duty = ": a hearing conservation program is required" if True in states else ""
    if len(shifts) > 1:
        open_ = f" The data cannot tell for {states.count(None):,} more." if None in states else ""
        count = f"{states.count(True):,} of {plural(len(shifts), 'shift')}"
        return f"The action level of {level} is reached in {count}{duty}.{open_}"
    if states[0] is None:  # which `open_questions` says
        return ""
    return f"The action level of {level} is {'' if states[0] else 'not '}reached{duty}."


def breakdowns(finding: Finding) -> Iterator[tuple[str, list[str], list[list[str]]]]:
    """A title, headings and rows for each list among a shift's values."""
    for key, (title, columns) in _TABLES.items() if action_limit(finding) else ():
        items = finding.values.get(key) or []
        if len(items) > (1 if key == "samples" and finding.instrument else 0):
            kept = [each for each in columns if any(i.get(each[1]) is not None for i in items)]
            rows = [
                ["" if item.get(name) is None else text(item[name]) for _, name, text in kept]
                for item in items
            ]
            yield title, [heading for heading, _, _ in kept], rows

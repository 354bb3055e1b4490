"""Recognizing and hiding an employee's identity."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from railnoised.model.finding import Finding
from railnoised.model.sheet import Sheet
from railnoised.steps.periods.shift_entry import ShiftEntry, person

_KEPT = ("start", "end", "job", "protector", "instrument")


def names_employee(key: object) -> bool:
    """Whether the value of a key, such as `employee_id`, identifies the employee."""
    return bool(re.search("employee|worker", str(key), re.IGNORECASE))


def without_identity(text: str, identity: Iterable[object]) -> str:
    """The text with every word of these identifying values replaced."""
    return concealer(identity)(text)


def concealer(identity: Iterable[object]) -> Callable[[str], str]:
    """`without_identity` for many strings."""
    patterns: dict[str, int] = {}
    for value in set(map(str, identity)):
        words = re.findall(r"[^\W_]+", value)
        if len(words) > 1:
            patterns[_alone(r"[\W_]+".join(words))] = len(value)
        numbered = any(map(str.isdigit, value))
        for word in words:
            if numbered and word.casefold() in ShiftEntry.TRADES:
                continue
            # The 07 of "Hostler 07" is nobody by itself, and dates and levels are full of such.
            if len(word) > (2 if word.isdigit() else 1) or (word.isdigit() and len(words) == 1):
                patterns[_alone(word)] = len(word)
    if not patterns:
        return lambda text: text
    pattern = re.compile("|".join(sorted(patterns, key=lambda p: -patterns[p])), re.IGNORECASE)
    return lambda text: pattern.sub("[employee]", text)


def _alone(words: str) -> str:
    if max(words) >= "\u2e80":  # scripts from there up are written without spaces between words
        return words
    if words.isdigit() and len(words) <= 2:
        return rf"(?<![^\W_])(?<!\d[-.:]){words}(?![^\W_]|[-.:]\d|%| ?(?:dB|h|min|s)\b)"
    # A hurried note leaves out the apostrophe of "Jane's".
    owning = "s?" if len(words) > 2 and words[-1].isalpha() else ""
    return rf"(?<![^\W_]){words}{owning}(?![^\W_])"


def _letters(number: int) -> str:
    """A number could be taken for that of another employee."""
    rest, last = divmod(number - 1, 26)
    return (_letters(rest) if rest else "") + chr(ord("A") + last)


def identities(sheet: Sheet) -> list[object]:
    """All that identifies an employee, in the sheet's free text and in its `shift` entries."""
    stated = [value for key, value in sheet.about.items() if names_employee(key)]
    return [*stated, *(each.facts["employee"] for each in sheet.log if "employee" in each.facts)]


def anonymous_findings(findings: Sequence[Finding], sheet: Sheet) -> list[Finding]:
    """The findings without the sheet's identities. Each employee gets a letter instead."""
    names = identities(sheet)
    conceal, numbers = concealer(names), dict[str, int]()

    def hidden(part: Any) -> Any:
        if isinstance(part, str):
            return conceal(part)
        if isinstance(part, Mapping):
            return {key: each if key in _KEPT else hidden(each) for key, each in part.items()}
        return [hidden(each) for each in part] if isinstance(part, list | tuple) else part

    def anonymous(finding: Finding) -> Finding:
        subject, values = finding.subject, hidden(finding.values)
        if name := finding.values.get("employee"):
            number = numbers.setdefault(person(name), len(numbers) + 1)
            subject = subject.replace(str(name), f"Wearer {_letters(number)}", 1)
            values["employee"] = None
        return replace(
            finding,
            subject=subject,
            values=values,
            checks=[
                replace(c, detail=conceal(c.detail), remedy=conceal(c.remedy))
                for c in finding.checks
            ],
            steps=hidden(finding.steps),
            notes=hidden(finding.notes),
            left_out=[(span, conceal(why)) for span, why in finding.left_out],
            causes=[replace(each, name=conceal(each.name)) for each in finding.causes],
            details=[replace(each, rows=hidden(each.rows)) for each in finding.details],
            sounds=[(span, conceal(name), sure) for span, name, sure in finding.sounds],
        )

    return [anonymous(each) for each in findings] if names else list(findings)

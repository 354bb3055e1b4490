"""The facts of a finding: their types, and how those of several entries are merged."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Annotated, TypeVar

from pydantic import BeforeValidator

from railnoised.model.sheet import Entry
from railnoised.plugin.rule import Rule

AnyRule = TypeVar("AnyRule", bound=Rule)


def _refuse_boolean(given: object) -> object:
    if isinstance(given, bool):
        raise ValueError("it should be a number")
    return given


Number = Annotated[float, BeforeValidator(_refuse_boolean)]
"""A fact that is a number. A plain `float` would take `true` as 1."""


def _text(given: object) -> str:
    if not isinstance(given, str) and type(given) is not int:
        raise ValueError("put it in quotes, so that it is kept as written")
    if not (text := " ".join(unicodedata.normalize("NFC", str(given)).split())):
        raise ValueError("it is empty")
    return text


def stripped(given: object) -> object:
    return given.strip() if isinstance(given, str) else given


def without_unit(unit: str) -> BeforeValidator:
    def number(given: object) -> object:
        return re.sub(rf"(?i)\s*{unit}\s*$", "", given) if isinstance(given, str) else given

    return BeforeValidator(number)


# The keys of entries, which may come from the cells of a spreadsheet.
Text = Annotated[str, BeforeValidator(_text)]
YesOrNo = Annotated[bool, BeforeValidator(stripped)]
Decibels = Annotated[Number, without_unit(r"dB ?\(?[ACZ]?\)?")]


def merged_facts(
    rule: AnyRule, entries: Sequence[Entry], *, own: Collection[str], unanimous: bool
) -> AnyRule:
    """The rule with the facts of one finding's entries, except those that are each entry's `own`.

    Entries that give a fact different values are refused, but one `false` outweighs any `true`.
    With `unanimous` that is refused too, and so is overriding the sheet in only some entries.
    """
    stated: dict[str, tuple[Entry, object]] = {}
    for entry in entries:
        for key, value in rule.for_entry(entry):
            if key not in entry.facts or key in own:
                continue
            other, earlier = stated.setdefault(key, (entry, value))
            if value != earlier and (unanimous or not isinstance(value, bool)):
                raise entry.error(
                    f"differs from {other.label} in '{key}'; give one value, or judge them "
                    "separately with --from and --to."
                )
            if value is False:
                stated[key] = entry, value
    merged = rule
    for key, (entry, value) in stated.items():
        overrides = key in rule.model_fields_set and value != getattr(rule, key)
        if unanimous and overrides and any(key not in each.facts for each in entries):
            raise entry.error(
                f"differs in '{key}' from the facts that the test's other events follow; "
                "give one value."
            )
        merged = merged.for_entry(replace(entry, facts={key: entry.facts[key]}))
    return merged

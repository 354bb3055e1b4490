"""Assigning a span to the person who wore the instrument, or to a task, as a form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

from railnoised.model.errors import InputError
from railnoised.model.sheet import Entry
from railnoised.tui.marks.draft import Draft
from railnoised.tui.widgets.form import Field

_HINTS = {
    "employee": "who wore it, as a name or a number",
    "job": "the employee's job, such as conductor",
    "task": "or else what was being done, such as switching",
}


@dataclass(frozen=True)
class AssignmentDraft(Draft):
    """A draft that becomes a shift if an employee is typed, and an event if a task is.

    What the `earlier` marks say is offered as the user types.
    """

    earlier: Sequence[Entry] = ()

    def fields(self, zone: tzinfo, instruments: Sequence[str], author: str) -> list[Field]:
        *when, facts, who = super().fields(zone, instruments, author)
        own = [Field(key, "", hint, self._known(key)) for key, hint in _HINTS.items()]
        return [*when, *own, facts._replace(hint="such as shift_length=10h nrr=29"), who]

    def typed(self, texts: Mapping[str, str], zone: tzinfo, now: float) -> Entry:
        mark = super().typed(texts, zone, now)
        person = {key: texts[key] for key in ("employee", "job") if texts[key]}
        if bool(person) == bool(texts["task"]):
            raise InputError("Type either an employee, with the job, or a task.")
        if not mark.span:
            raise InputError("Give a start and a later end.")
        if person:
            return replace(mark, facts={**mark.facts, **person})
        return replace(mark, kind="event", note=texts["task"])

    def _known(self, key: str) -> list[str]:
        if key == "task":
            given = [each.note for each in self.earlier if each.kind == "event"]
        else:
            given = [str(each.facts.get(key, "")) for each in self.earlier if each.kind == "shift"]
        return sorted(set(filter(None, given)))

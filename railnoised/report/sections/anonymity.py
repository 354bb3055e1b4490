"""Taking the employee's identity out of a finished document, so that no section can forget to."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from railnoised.operations.judging.anonymity import concealer, names_employee
from railnoised.report.blocks import Banner, Day, Digest, Toned
from railnoised.report.document import Document
from railnoised.report.plot import Axis, Results
from railnoised.report.sections.formatting import Computed
from railnoised.report.sections.scope import Scope


def concealed(document: Document, scope: Scope) -> Document:
    sheet = scope.evaluation.evidence.sheet
    # A mark or a dosimeter's settings may name the employee where the sheet does not.
    holders = [sheet.about, sheet.facts, *(entry.facts for entry in (*sheet.log, *scope.amended))]
    holders += [stored.identity.settings for stored in scope.identities]
    identity = list(_identifying(holders))
    result: Document = _rewritten(document, concealer(identity))
    return result


def _identifying(holder: Any, inside: bool = False) -> Iterator[str]:
    if isinstance(holder, Mapping):
        for key, value in holder.items():
            yield from _identifying(value, inside or names_employee(key))
    elif isinstance(holder, list | tuple):
        for value in holder:
            yield from _identifying(value, inside)
    elif inside:
        yield str(holder)


def _rewritten(part: Any, conceal: Callable[[str], str]) -> Any:
    # What the report itself has worked out stays, even for a Mr Pass with staff number 100.
    if isinstance(part, Computed | Toned | Digest | Day | Results):
        return part
    if isinstance(part, str):
        return conceal(part)
    if isinstance(part, list | tuple):
        return [_rewritten(each, conceal) for each in part]
    if isinstance(part, Banner):
        return replace(part, lines=_rewritten(part.lines, conceal))
    if isinstance(part, Axis):
        return replace(part, label=conceal(part.label))
    if is_dataclass(part) and not isinstance(part, type):
        return replace(
            part, **{f.name: _rewritten(getattr(part, f.name), conceal) for f in fields(part)}
        )
    return part

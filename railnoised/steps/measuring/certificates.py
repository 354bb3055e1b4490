"""Whether the meter and the calibrator were good enough, and certified within the year."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import combinations
from typing import NamedTuple

from railnoised.model.finding import Check, Finding, Status
from railnoised.model.measurements.reading import Identity
from railnoised.model.sheet import times
from railnoised.model.span import Span
from railnoised.plugin.rule import Evidence
from railnoised.steps.equipment.entry import ROLES, Equipment, Role
from railnoised.steps.equipment.identity import contradicts, differ
from railnoised.steps.equipment.problems import Problem, one_check
from railnoised.steps.measuring.calibration import SLIVER, Calibrations

_COMMAND = (
    "`railnoised mark RECORD equipment --set role=meter --set class=CLASS --set certified=DATE`, "
    "and likewise `role=calibrator` with its `--level`"
)


class Use(NamedTuple):
    """A moment of a test, with what the log and the record say was used then."""

    role: Role
    stated: Equipment | None
    day: date | None
    logged: Identity | None = None


def uses(calibrations: Calibrations, spans: Sequence[Span]) -> Iterator[Use]:
    """The meter over the spans, and the calibrator at each calibration around them."""
    inventory = calibrations._inventory
    if not (spans := spans or _dated(calibrations)):
        day = _day_about(calibrations.evidence)
        for role in ROLES:
            for stated in _or_none(inventory.at(role, None)):
                yield Use(role, stated, day)
        return
    for span in spans:
        parts = inventory.parts(span)
        brief = sum(part.seconds for part in parts if part.seconds <= SLIVER * span.seconds)
        if 0 < brief <= SLIVER * span.seconds:
            parts = [part for part in parts if part.seconds > SLIVER * span.seconds]
        for part in parts:
            for at in (part.start, max(part.start, part.end - 0.001)):
                for stated in _or_none(inventory.at("meter", at)):
                    yield Use("meter", stated, inventory.day(at), inventory.identity(at))
    tones = {each.start for span in spans for each in calibrations.around(span)}
    for at in sorted(at for at in tones if at is not None) or [span.start for span in spans]:
        for stated in _or_none(inventory.at("calibrator", at)):
            yield Use("calibrator", stated, inventory.day(at))


def equipment_in_force(evidence: Evidence, finding: Finding) -> list[Equipment]:
    """The meters and then the calibrators that the log states for a finding."""
    calibrations = Calibrations(evidence, finding.instrument or evidence.instrument)
    return distinct(uses(calibrations, [finding.span] if finding.span else []))


def distinct(used: Iterable[Use]) -> list[Equipment]:
    return list({str(each.stated): each.stated for each in used if each.stated}.values())


def equipment_check(used: Sequence[Use], citation: str, worst_class: int, lapsed: Status) -> Check:
    """`lapsed` is the status that a certificate over a year old gives."""
    problems: list[Problem] = []
    if missing := [role for role in ROLES if any(u.role == role and not u.stated for u in used)]:
        partly = any(each.stated and each.role in missing for each in used)
        detail = (
            f"No equipment entry states the {' or the '.join(missing)}"
            f"{' for the whole test' if partly else ''}."
        )
        remedy = f"State the equipment that was used, in the sheet or with {_COMMAND}."
        problems.append(("unchecked", detail, remedy))
    for use in used:
        if use.stated:
            problems += _problems(use, use.stated, worst_class, lapsed)
    logged = {(str(u.stated), str(u.logged)): u.logged for u in used if u.stated and u.logged}
    for ((stated, _), one), ((same, _), other) in combinations(logged.items(), 2):
        if stated == same and differ(one, other):
            detail = f"The record shows two meters, {one} and {other}, and the log states one."
            remedy = "State each meter in an equipment entry that starts when its use began."
            problems.append(("unchecked", detail, remedy))
    stated = "; ".join(map(str, distinct(used)))
    return one_check("equipment", citation, problems, f"{stated[:1].upper()}{stated[1:]}.")


def _problems(use: Use, stated: Equipment, worst_class: int, lapsed: Status) -> Iterator[Problem]:
    name = f"the {stated.name}"
    if use.logged and contradicts(stated, use.logged):
        detail = f"The log states {name}, but the record is of {use.logged}."
        yield "unchecked", detail, "State the meter that was used, with its own certificate."
        return
    complete = "Complete the equipment entry from the laboratory's certificate."
    if stated.accuracy_class is None:
        yield "unchecked", f"The class of {name} is not stated.", complete
    elif stated.accuracy_class > worst_class:
        detail = f"The {stated.name} is of class {stated.accuracy_class}."
        yield "failed", detail, f"Measure again with one of class {worst_class} or better."
    if not (stated.certified and stated.valid_through):
        yield "unchecked", f"The laboratory calibration of {name} is not stated.", complete
    elif not use.day:
        detail = "The test has no date, so nothing shows that the certificates were valid."
        yield "unchecked", detail, "Give the entries their start, or `date` under [about]."
    elif stated.certified > use.day:
        detail = f"The certificate of {name} is dated {stated.certified}, after it was used."
        yield "unchecked", detail, "State the certificate that it had then in another entry."
    elif stated.valid_through < use.day:
        detail = f"The laboratory calibration of {name} on {stated.certified} was over a year old."
        remedy = (
            f"If the {stated.role} had a newer certificate at the time, state it. Otherwise have "
            "it calibrated, and measure again."
        )
        yield lapsed, detail, remedy


def _or_none(stated: Sequence[Equipment]) -> Sequence[Equipment | None]:
    return stated or [None]


def _dated(calibrations: Calibrations) -> list[Span]:
    """For events without times, those of the sheet's own calibrations."""
    return [own for each in calibrations.entries if each.id is None and (own := times(each))]


def _day_about(evidence: Evidence) -> date | None:
    try:
        return date.fromisoformat(str(evidence.sheet.about.get("date", "")).strip()[:10])
    except ValueError:
        return None

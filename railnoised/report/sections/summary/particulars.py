"""Where, who, when and with what, and which of these nobody has stated."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from railnoised.model.formatting import listing, plural
from railnoised.model.sheet import Entry
from railnoised.model.span import Span, merged
from railnoised.model.times import duration_text, zone_text
from railnoised.operations.judging.anonymity import names_employee
from railnoised.operations.judging.seal_check import is_from_file
from railnoised.report.blocks import Particulars, Toned
from railnoised.report.sections.formatting import (
    Computed,
    clipped,
    joined,
    label,
    level_range,
    moment,
    number,
    sentence,
    value_text,
)
from railnoised.report.sections.log import entries
from railnoised.report.sections.scope import PARTICULARS, Scope
from railnoised.steps.equipment.entry import Equipment, Role

# What the FRA handbook's log sheet asks for, and the words of a key that is taken to answer it.
_ASKED_FOR = {
    "calibrator": "calibrator",
    "meter": "instrument|meter|dosimeter|microphone",
    "operator": "operator|tester|observer|inspector|hygienist",
    "site": "site|location|place|address",
    "equipment": "equipment|horn|mounting|locomotive|car|source|employee|worker|job",
}
_LONGEST, _MOST_LINES = 220, 4
_BARE_METER = Equipment(role="meter", entry=Entry("equipment"))


class About:
    """The sheet's free text, by the question that each key answers. The rest is `other`."""

    def __init__(self, scope: Scope) -> None:
        facts = scope.evaluation.evidence.sheet.facts
        given = scope.evaluation.about | {key: facts[key] for key in PARTICULARS if key in facts}
        self.answers: dict[str, dict[str, str]] = {name: {} for name in (*_ASKED_FOR, "other")}
        for key, value in given.items():
            words = " ".join(re.split(r"[\W_]+", key.lower()))
            asked = (
                name for name, its in _ASKED_FOR.items() if re.search(rf"\b({its})s?\b", words)
            )
            if text := value_text(value, scope.anonymous).strip():
                self.answers[next(asked, "other")][key] = text
        # Half a name would escape being concealed, so an anonymous report cuts nothing short.
        self._longest = None if scope.anonymous else _LONGEST

    def lines(self, question: str, *bare: str) -> list[str]:
        """Each answer under its key's name, unless the key is the question itself."""
        texts = [
            text if key.lower() in bare else f"{label(key)}: {text}"
            for key, text in list(self.answers[question].items())[:_MOST_LINES]
        ]
        return [sentence(clipped(text, self._longest or len(text))) for text in texts]


def section(scope: Scope) -> Particulars:
    about = About(scope)
    rows = {
        "Where": _where(scope, about),
        "Whose exposure" if scope.shifts else "What": _what(scope, about),
        "Who measured": _who(scope, about),
        "When": _when(scope, about),
        "With what": "\n".join(_instruments(scope, about)),
        "Also stated": "\n".join(about.lines("other")),
    }
    return Particulars([(name, text) for name, text in rows.items() if text])


def left_over(scope: Scope) -> list[tuple[str, object]]:
    """The free text that page one has no room for, or shows only the start of."""
    return [
        (label(key), text)
        for answers in About(scope).answers.values()
        for at, (key, text) in enumerate(answers.items())
        if at >= _MOST_LINES or len(f"{label(key)}: {text}") > _LONGEST or "\n" in text
    ]


def unstated(scope: Scope) -> list[str]:
    """The keys that would fill the gaps."""
    about = About(scope)
    rows = {
        "site": _where(scope, about),
        "operator": _who(scope, about),
        "employee" if scope.shifts else "equipment": _what(scope, about),
    }
    return [key for key, text in rows.items() if isinstance(text, Toned)]


def _not_stated(what: str, *hints: str) -> Toned:
    return Toned(" ".join([f"The {what} is not stated.", *hints]), "warning")


def _of_shifts(scope: Scope, key: str) -> list[str]:
    found = (each.values.get(key) for each in scope.shifts)
    return list(dict.fromkeys(value_text(each, scope.anonymous) for each in found if each))


def _where(scope: Scope, about: About) -> object:
    if lines := about.lines("site", "site", "place", "location"):
        return "\n".join(lines)
    if places := _of_shifts(scope, "location"):
        return sentence(listing(places, 6, "; "))
    record = scope.record
    # Stations are often named after the person who wore the dosimeter.
    if record and record.name and not (scope.anonymous or is_from_file(record)):
        return _not_stated("site", f"The station is named {record.name}.")
    return _not_stated("site")


def _what(scope: Scope, about: About) -> object:
    lines = about.lines("equipment", "equipment", "employee")
    if names := _of_shifts(scope, "employee"):
        count = f"{plural(len(names), 'employee')}: " if len(names) > 1 else ""
        lines.insert(0, sentence(count + listing(names, 8, "; ")))
    elif scope.anonymous:
        lines.insert(0, "The employee's identity is withheld under 49 CFR 227.121(a)(1)(iv).")
    elif scope.shifts and not any(map(names_employee, about.answers["equipment"])):
        return _not_stated("employee", *lines)
    if jobs := _of_shifts(scope, "job"):
        lines.append(sentence(f"{'Jobs' if len(jobs) > 1 else 'Job'}: {listing(jobs, 8, '; ')}"))
    # What a night is about is the site itself.
    if lines or any(each.period_name for each in scope.findings):
        return "\n".join(lines)
    return _not_stated("equipment tested")


def _who(scope: Scope, about: About) -> object:
    if lines := about.lines("operator", "operator", "tester"):
        return "\n".join(lines)
    authors = list(dict.fromkeys(filter(None, map(scope.author, scope.log))))
    if authors:
        return _not_stated("operator", sentence(f"The log was kept by {listing(authors, 4)}"))
    return _not_stated("operator")


def _when(scope: Scope, about: About) -> object:
    if not (span := scope.span):
        dated = any(key.lower() == "date" for key in about.answers["other"])
        return "The log gives no times." if dated else _not_stated("time of the measurement")
    timed = all(each.span for each in scope.findings)
    if not timed:  # such a finding may rest on an event that has only a start
        starts = [e.start for e in entries.of_kind(scope, "event") if e.start is not None]
        span = Span(min([*span, *starts]), max([*span, *starts]))
    start, end = (datetime.fromtimestamp(edge, scope.zone) for edge in span)
    first, last = (f"{each:%A, %B} {each.day}, {each.year}" for each in (start, end))
    whole_minutes = not (start.second or end.second)
    since, until = (
        f"{each:%H:%M}" if whole_minutes else f"{each:%H:%M:%S}" for each in (start, end)
    )
    zone = f"Times are those of {zone_text(scope.zone)}."
    if not span.seconds:
        return Computed(f"On {first}, at {since}. {zone}")
    if first == last:
        text = f"On {first}, from {since} to {until}"
    else:
        text = f"From {since} on {first}, to {until} on {last}"
    text += f" ({duration_text(span.seconds)})."
    judged = sum(each.seconds for each in merged(f.span for f in scope.findings if f.span))
    if scope.several and timed and 0 < judged < span.seconds:
        text += f" The {scope.nouns} take up {duration_text(judged)} of that."
    return Computed(f"{text} {zone}")


def _instruments(scope: Scope, about: About) -> Iterator[str]:
    roles: Mapping[Role, Sequence[Equipment]] = {
        "meter": _meters(scope),
        "calibrator": [each for each in scope.equipment if each.role == "calibrator"],
    }
    for role, every in roles.items():
        yield from map(_described, every[:2])
        if len(every) > 2:
            yield f"The log sheet has {plural(len(every) - 2, f'more {role}')}."
        yield from about.lines(role)
        if not every and not any(role in key.lower() for key in about.answers[role]):
            yield f"The {role}, its class, serial number and laboratory calibration are not stated."
    yield _calibrations(scope)
    if scope.sensors:
        yield f"Also logging: {listing(scope.sensors, 6)}."


def _meters(scope: Scope) -> list[Equipment]:
    """Those that the log states, completed by what the instruments said of themselves."""
    stated = [each for each in scope.equipment if each.role == "meter"]
    identities = (
        each.identity for each in scope.identities if each.instrument not in scope.sensors
    )
    logged = list(filter(any, dict.fromkeys((i.maker, i.model, i.serial) for i in identities)))
    if not stated:
        stated = [_completed(_BARE_METER, *each) for each in logged]
    elif len(stated) == len(logged) == 1 and stated[0].serial in ("", logged[0][2]):
        stated = [_completed(stated[0], *logged[0])]
    if (given := scope.evaluation.evidence.sheet.facts.get("meter_class")) is None:
        return stated
    return [
        each if each.accuracy_class is not None else replace(each, accuracy_class=given)
        for each in stated or [_BARE_METER]
    ]


def _completed(meter: Equipment, maker: str, model: str, serial: str) -> Equipment:
    named = meter if meter.model else replace(meter, maker=meter.maker or maker, model=model)
    return replace(named, serial=serial)


def _described(each: Equipment) -> str:
    certificate = f" (certificate {each.certificate})" if each.certificate else ""
    parts = {
        "model": " ".join(filter(None, (each.maker, each.model))),
        "class": "" if each.accuracy_class is None else f"class {each.accuracy_class}",
        "serial number": each.serial and f"serial number {each.serial}",
        "laboratory calibration": each.certified
        and f"calibrated by a laboratory on {each.certified}{certificate}",
    }
    known = ", ".join(str(text) for text in parts.values() if text)
    missing = [name for name, text in parts.items() if not text]
    lacking = f"{joined(missing)} {'is' if len(missing) == 1 else 'are'} not stated."
    if not known:
        return f"The {each.role}'s {lacking}"
    return f"{label(each.role)}: {known}." + (f" Its {lacking}" if missing else "")


def _calibrations(scope: Scope) -> str:
    own = [e for e in entries.of_kind(scope, "calibration") if e.instrument not in scope.sensors]
    if not own:
        return "No field calibration is logged."
    levels = [scope.measured_level(each) if each.level is None else each.level for each in own]
    if len(own) <= 2:
        readings = [
            ("an unknown level" if level is None else f"{number(level)} dB")
            + ("" if each.start is None else f" at {moment(each.start, scope.zone)}")
            for each, level in zip(own, levels, strict=True)
        ]
        return f"Field calibration: {joined(readings)}."
    known = [level for level in levels if level is not None]
    whose = f" of {listing(scope.meters)}" if scope.meters and scope.sensors else ""
    read = f", which read {level_range(known)}" if known else ""
    return f"The log has {plural(len(own), 'field calibration')}{whose}{read}."

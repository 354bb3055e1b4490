"""Making a mark ready to store. Stored marks cannot be changed, so they are checked first."""

import contextlib
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, tzinfo

from pydantic import ValidationError

from railnoised.model.errors import InputError, suggestion
from railnoised.model.measurements.reading import Event
from railnoised.model.names import applies_to
from railnoised.model.sheet import Entry, rule_named
from railnoised.model.span import Span
from railnoised.model.times import DAY, HOUR, span_text
from railnoised.operations.field_log import placement, sounds
from railnoised.operations.field_log.entry_keys import refuse_stray_keys, rule_facts
from railnoised.operations.field_log.equipment import dated
from railnoised.operations.present import extent_so_far
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence, Rule
from railnoised.record.reader import Record
from railnoised.steps import log_validation
from railnoised.steps.equipment.entry import Equipment
from railnoised.steps.events.weather_entry import Weather
from railnoised.steps.measuring.calibration import (
    TONE_QUANTITIES,
    TONE_SECONDS,
    tone_level,
    tone_span,
)
from railnoised.steps.periods.roster import refuse_overlaps
from railnoised.steps.periods.shift_entry import ShiftEntry

_RECENT_TONE = 600


def prepared(record: Record, mark: Entry, registry: Registry, *, overlaps: bool = True) -> Entry:
    """The mark with its instrument and facts checked. A calibration without a level is measured.

    Without `overlaps`, the caller checks a shift against the others.
    """
    if mark.kind in placement.KINDS:
        return placed(mark, placement.Placement(record, record.zone))
    # A dosimeter that gives only its summary has no rows, so the record need not know it.
    if (name := mark.instrument) and name not in record.instruments() and not _is_summary(mark):
        _refuse_unknown(name, _instruments(record))
    if mark.void:
        return mark
    _check_facts(mark, registry)
    if mark.kind == "equipment":
        return dated(record, replace(mark, facts=_normalized(mark)), time.time())
    if mark.kind == "shift":
        mark = _shift(record, mark)
        if overlaps:
            refuse_overlapping(record, [mark])
        return mark
    if mark.kind != "calibration":
        return mark
    if mark.level is not None and not record.instruments():
        return mark
    # A calibration is of one meter; without a name it would adjust them all.
    instrument = mark.instrument or Evidence(record=record).choose(*TONE_QUANTITIES)[0]
    mark = replace(mark, instrument=instrument)
    if mark.level is not None or not (span := tone_span(mark)):
        return mark
    return replace(mark, end=span.end, level=tone_level(record, instrument, span))


def placed(mark: Entry, place: placement.Placement) -> Entry:
    """`prepared` for a `sound` or an `occupied` mark."""
    if mark.void:
        return mark if mark.amends or not mark.instrument else place.on_its_meter(mark)
    if mark.kind == "occupied":
        refuse_stray_keys(mark)
    return place.on_its_meter(sounds.normalized(mark) if mark.kind == "sound" else mark)


def refuse_outside(record: Record, mark: Entry, zone: tzinfo, now: float) -> None:
    """A mark that needs rows and can never have any has the wrong date or zone."""
    if mark.kind in placement.KINDS:
        placement.Placement(record, zone).refuse_outside(mark, "import its data first")
    if mark.kind == "shift" and not (mark.void or _is_summary(mark)):
        _refuse_without_data(record, mark, zone, now)
    if mark.kind not in ("exclude", "event", "background") or mark.void or mark.start is None:
        return
    if mark.level is not None or not (
        extent := extent_so_far(record, None, now) or record.extent()
    ):
        return
    span = mark.span or Span(mark.start, mark.start + 1)
    # A running daemon has rows that are not written yet, and will have more.
    if not span.overlap(Span(now - HOUR, now + DAY)):
        log_validation.refuse_outside(mark, [extent], zone, "import its data first")


def refuse_empty(mark: Entry) -> None:
    if mark.kind in ("note", "weather") and not (mark.note or mark.facts):
        raise mark.error("is empty; give a note or a value.")


def refuse_overlapping(record: Record, marks: Sequence[Entry]) -> None:
    """New shifts must not overlap one another, or a stored one that they do not amend."""
    if not (new := [mark for mark in marks if mark.kind == "shift" and not mark.void]):
        return
    amended = {mark.amends for mark in marks}
    old = (m for m in record.marks() if m.kind == "shift" and not m.void and m.id not in amended)
    shifts = map(ShiftEntry.of, [*old, *new])
    refuse_overlaps(shifts, record.zone, lambda shift: shift.entry.id is None)


def latest_tone(record: Record, instrument: str | None, now: float) -> Span:
    """The last 10 s if they hold a tone; otherwise a recent tone that nobody has confirmed."""
    instrument = instrument or Evidence(record=record).choose(*TONE_QUANTITIES)[0]
    extent = extent_so_far(record, instrument, now)
    end = extent.end if extent and 0 <= now - extent.end < 5 else now
    last = Span(end - TONE_SECONDS, end)
    try:
        tone_level(record, instrument, last)
    except InputError:
        offered = unconfirmed_tones(record, Span(now - _RECENT_TONE, now))
        for tone in (each for each in reversed(offered) if each.instrument == instrument):
            return Span(tone.time, tone.end or tone.time)
    return last


def unconfirmed_tones(record: Record, span: Span | None = None) -> list[Event]:
    """The tones that the daemon has recognized, and that no mark confirms or denies."""
    marks = [mark for mark in record.marks() if mark.kind == "calibration"]

    def settled(tone: Event) -> bool:
        heard = Span(tone.time, tone.end or tone.time)
        own = (mark for mark in marks if mark.instrument in (None, tone.instrument))
        return any((stated := tone_span(mark)) and stated.overlap(heard) for mark in own)

    tones = record.events(span, ["tone"])
    return [tone for tone in tones if not tone.data.get("withdrawn") and not settled(tone)]


def _refuse_unknown(name: str, known: list[str]) -> None:
    if name not in known:
        raise InputError(f"There is no instrument '{name}'; {suggestion(name, known)}")


def _refuse_without_data(record: Record, shift: Entry, zone: tzinfo, now: float) -> None:
    # A running daemon has rows that are not written yet, and will have more.
    if not (span := shift.span) or span.overlap(Span(now - HOUR, now + DAY)):
        return
    names = [name for name in record.instruments() if applies_to(shift.instrument, name)]
    firsts = (record.next_row(name, span.start) for name in names)
    if not any(first is not None and first < span.end for first in firsts):
        raise shift.error(
            f"has no data on {shift.instrument} from {span_text(*span, zone)}; check its date "
            "and zone, or import the dosimeter's file first."
        )


def _is_summary(mark: Entry) -> bool:
    return mark.kind == "shift" and bool(mark.facts.keys() & {"dose", "twa"})


def _shift(record: Record, mark: Entry) -> Entry:
    """With its instrument, so that one added to the record later cannot make it ambiguous."""
    stated = ShiftEntry.of(mark)
    day, today = stated.facts.get("baseline_audiogram"), datetime.now(record.zone).date()
    if isinstance(day, str) and day > today.isoformat():
        raise mark.error(
            f"has a baseline audiogram on {day}, which is still to come; give no until it is done."
        )
    instrument = mark.instrument
    if not (instrument or stated.is_summary):
        instrument = Evidence(record=record).choose("LAS", "Lavg", "LAeq")[0]
    return replace(mark, instrument=instrument, facts=stated.facts)


def _normalized(mark: Entry) -> dict[str, object]:
    """An equipment mark's facts in one spelling, for those who read the record with SQL."""
    stated = Equipment.of(mark)
    known = {"class": stated.accuracy_class, "certified": str(stated.certified)}
    return {
        key: list(stated.levels) if key == "levels" else known.get(key, getattr(stated, key, None))
        for key in mark.facts
    }


def _instruments(record: Record) -> list[str]:
    summarized = [m.instrument for m in record.marks() if _is_summary(m) and m.instrument]
    return list(dict.fromkeys([*placement.known_instruments(record), *summarized]))


def _check_facts(mark: Entry, registry: Registry) -> None:
    if mark.kind == "weather":
        Weather.parse(mark.facts, "The weather")
    if not (keys := rule_facts(mark, registry)):
        return
    rules: list[type[Rule]] = []
    named = rule_named(mark)
    for offer in registry.offers("rule"):
        with contextlib.suppress(InputError):
            rules += [offer.load()] if named in (None, offer.name) else []
    for key in sorted(keys):
        owners = [rule for rule in rules if key in rule.model_fields]
        if not owners:
            known = {name for rule in rules for name in rule.model_fields}
            whose = f"The rule {named} does not have" if named else "No rule has"
            raise InputError(f"{whose} the fact '{key}'; {suggestion(key, known)}")
        problems = [problem for rule in owners if (problem := _refusal(rule, key, mark))]
        if len(problems) == len(owners):
            raise problems[0]


def _refusal(rule: type[Rule], key: str, mark: Entry) -> InputError | None:
    given = {key: mark.facts[key]}
    try:
        rule.model_validate(given)
    except ValidationError as error:
        # Only this key's own value is judged, since the rule's other facts may be given later.
        if error.errors()[0]["loc"][:1] == (key,):
            try:
                rule.parse(given, f"The {mark.kind}")
            except InputError as refusal:
                return refusal
    except InputError:
        pass
    return None

"""One person's shifts, without anybody else's rows or name."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from railnoised.model.errors import InputError
from railnoised.model.measurements.reading import Event
from railnoised.model.names import applies_to
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY, HOUR
from railnoised.operations.copying import selection
from railnoised.operations.copying.copy import Editor
from railnoised.operations.copying.selection import Selection, is_summary
from railnoised.operations.copying.source import Source
from railnoised.operations.judging.anonymity import names_employee
from railnoised.record.copies.bearing import (
    marks_bearing_on,
    measured_spans,
    touch,
    widened,
    with_amendments,
)
from railnoised.record.reader import ImportedFile, StoredIdentity
from railnoised.steps.periods.roster import SHORTEST_REST
from railnoised.steps.periods.shift_entry import person

_WITHHELD = "[withheld]"
_WATCHES = ("watches", "watch_names")
_TONE_MARGIN = 300.0  # a typed reading is checked against the rows this close to it
# These hold fixed words, dates and numbers, parts of which a name such as "Conductor 2025" shares.
_FIXED_WORDS: tuple[str, ...] = ("role", "cause", "rule", "type", "kind", "protector", "serial")
_FIXED_WORDS += ("certified", "baseline_audiogram", "shift_length")


class Employee(Editor):
    """The part of a record that is one employee's, and the editor that keeps others out of it."""

    def __init__(self, source: Source, name: str, span: Span, instrument: str | None) -> None:
        self._source, self._name = source, person(name)
        amended = {mark.amends for mark in source.marks}
        self._current = [mark for mark in source.marks if mark.id not in amended]
        days = selection.workdays(source)
        self._every_shift = [shift for day in days for shift in day]
        self._shifts = [
            shift
            for day in days
            if self._is_own(day[0]) and any(selection.is_asked(s, span, instrument) for s in day)
            for shift in day
        ]
        if not self._shifts:
            raise InputError(
                f"No shift of '{name}' is marked there; `railnoised marks` lists the shifts."
            )
        self._worn = merged(s.span for s in self._shifts if s.span and not is_summary(s))
        described = [mark.facts for mark in source.marks]
        described += [each.identity.settings for each in source.identities()]
        names = {str(v) for each in described for k, v in each.items() if names_employee(k) and v}
        others = {each for each in names if person(each) != self._name}
        self._pattern = _pattern(others, name, by_word=True)
        self._whole_names = _pattern(others, name, by_word=False)
        self._renamed: dict[str, str] = {}

    def selection(self) -> Selection:
        source, rows = self._source, {}
        meters = [
            name
            for name in source.tables
            if _spans(self._shifts, name) and selection.is_meter(source.quantities(name))
        ]
        marks = [mark for shift in self._shifts for mark in self._marks_of(shift, meters)]
        others = [shift for shift in self._every_shift if not self._is_own(shift)]
        for name in meters:
            worn = _spans((s for s in self._shifts if not is_summary(s)), name)
            theirs = _spans((s for s in others if not is_summary(s)), name)
            if any(own.overlap(other) for own in worn for other in theirs):
                raise InputError(
                    f"{name} is marked as worn by someone else during one of these shifts; amend "
                    "the mark that is wrong."
                )
            tones = measured_spans((mark for mark in marks if mark.level is None), name, 0)
            around = merged(measured_spans(marks, name, _TONE_MARGIN))
            free = [part for each in around for part in each.without(_spans(others, name))]
            unassigned = self._unassigned(name)
            marks += [
                mark
                for mark in self._current
                if mark.kind == "exclude" and applies_to(mark.instrument, name) and mark.span
                if merged([*unassigned, *free], mark.span)
            ]
            rows[name] = merged([*worn, *tones, *free, *unassigned])
        kept = with_amendments(source.marks, [*marks, *source.doubted_marks])
        reach = Span(self._worn[0].start - DAY, self._worn[-1].end + HOUR) if self._worn else None
        return Selection(rows, kept, reach or Span(0, 0))

    def name(self, name: str) -> str:
        parent, dot, channel = name.partition(".")
        if self.text(parent) != parent:
            parent = self._renamed.setdefault(parent, f"instrument-{len(self._renamed) + 1}")
        return parent + dot + channel

    def text(self, text: str, *, by_word: bool = True) -> str:
        pattern = self._pattern if by_word else self._whole_names
        composed = unicodedata.normalize("NFC", text)
        hidden = pattern.sub(lambda found: found["own"] or _WITHHELD, composed)
        return text if hidden == composed else hidden

    def marks(self, marks: list[Entry]) -> list[Entry]:
        return [self._mark(mark) for mark in marks]

    def event(self, event: Event) -> Event | None:
        if event.kind in ("archive", "merge") or (event.kind == "extract" and event.id):
            return None  # the names of files
        data = {key: value for key, value in event.data.items() if key not in _WATCHES}
        if isinstance(named := data.get("instruments"), Mapping):
            data["instruments"] = {self.name(name): driver for name, driver in named.items()}
        if event.kind == "result" or (event.kind.startswith("alert") and not self._bears(event)):
            return None  # it may give another person's dose
        instrument = event.instrument and self.name(event.instrument)
        message = self.text(event.message)
        return replace(event, message=message, instrument=instrument, data=self._value(data))

    def identities(self, identities: list[StoredIdentity]) -> list[StoredIdentity]:
        return [
            each._replace(
                instrument=self.name(each.instrument),
                identity=replace(each.identity, settings=self._value(each.identity.settings)),
            )
            for each in identities
        ]

    def imports(self, files: list[ImportedFile]) -> list[ImportedFile]:
        """A file is often named after its wearer, who need not be in any mark."""
        return [
            file._replace(
                name=self.text(file.name),
                instrument=self.name(file.instrument),
                notes=self._value(file.notes),
            )
            for file in files
            if file.span and any(file.span.overlap(worn) for worn in self._worn)
        ]

    def _mark(self, mark: Entry) -> Entry:
        author = self.text(mark.author)
        if mark.facts.get("employee") and not self._is_own(mark):
            # It keeps its place, since it replaced a mark or was found without a seal.
            place: dict[str, Any] = {"id": mark.id, "made": mark.made, "amends": mark.amends}
            return Entry("note", note=_WITHHELD, author=author, **place)
        if mark.kind == "occupied" and mark.note and person(mark.note) != self._name:
            mark = replace(mark, note=_WITHHELD)  # a roster's note says who slept there
        return replace(
            mark,
            instrument=mark.instrument and self.name(mark.instrument),
            author=author,
            note=self.text(mark.note),
            void=self.text(mark.void),
            facts=self._value(mark.facts),
        )

    def _unassigned(self, meter: str) -> list[Span]:
        """The runs of dose beside the shifts that are marked as nobody's, so may be this one's."""
        own, marked = _spans(self._shifts, meter), _spans(self._every_shift, meter)
        loud = [
            span
            for around in merged(widened(each, DAY) for each in own)
            for free in around.without(marked)
            for span in selection.loud_spans(self._source, meter, free)
        ]
        runs = merged(widened(each, HOUR / 2) for each in loud)
        near = [widened(each, SHORTEST_REST - HOUR / 2) for each in own]
        return [span for run in runs if merged(near, run) for span in merged(loud, run)]

    def _marks_of(self, shift: Entry, meters: list[str]) -> list[Entry]:
        span = times(shift)
        own = [name for name in meters if applies_to(shift.instrument, name)]
        marks = [
            mark
            for mark in self._current
            if mark.instrument in (None, shift.instrument)
            or any(applies_to(mark.instrument, name) for name in own)
        ]
        found = [shift, *(mark for mark in marks if mark.kind == "equipment")]
        if not span:
            return found
        calibrations = [mark for mark in marks if mark.kind == "calibration"]
        found += marks_bearing_on(calibrations, span)
        return found + [
            mark
            for mark in marks
            if mark.kind != "shift" and (during := times(mark)) and touch(during, span)
            if during.overlap(span) or span.start <= during.start < span.end
        ]

    def _bears(self, alert: Event) -> bool:
        """An overload that leaves no rows is known only from its alert, which may last a day."""
        near = (Span(worn.start - DAY, worn.end + HOUR) for worn in self._worn)
        return alert.data.get("type") == "overload" and any(a <= alert.time < b for a, b in near)

    def _is_own(self, mark: Entry) -> bool:
        return person(mark.facts.get("employee", "")) == self._name

    def _value(self, value: Any, key: str = "") -> Any:
        if isinstance(value, Mapping):
            return {name: self._value(each, name) for name, each in value.items()}
        if isinstance(value, list | tuple):
            return [self._value(each, key) for each in value]
        if names_employee(key) and value:  # it may be a number
            return value if person(value) == self._name else _WITHHELD
        if key in _FIXED_WORDS or not isinstance(value, str):
            return value
        return self.text(value, by_word=key != "job")


def _spans(shifts: Iterable[Entry], meter: str) -> list[Span]:
    """When the meter was worn. A summary that names no instrument is of none in the record."""
    return [
        shift.span
        for shift in shifts
        if shift.span and applies_to(shift.instrument, meter)
        if shift.instrument or not is_summary(shift)
    ]


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFC", name))


def _pattern(others: set[str], own: str, *, by_word: bool) -> re.Pattern[str]:
    """Others' names, whole or by any word of theirs that the employee's own name lacks."""

    def whole(name: str) -> str:
        text = r"[\W_]*".join(_words(name))
        # Scripts from U+2E80 up are written without spaces between words.
        return text if max(name) >= "\u2e80" else rf"(?<![^\W_]){text}(?![^\W_])"

    own_words = set(_words(own.casefold()))
    names = sorted(filter(_words, others), key=len, reverse=True)
    words = {
        word
        for name in names
        for word in _words(name)
        if by_word and word.casefold() not in own_words and len(word) > (2 if word.isdigit() else 1)
    }
    longer = [name for name in names if len(name) > len(own)]
    parts = [
        *map(whole, longer),
        f"(?P<own>{whole(own)})",
        *map(whole, [*names[len(longer) :], *sorted(words, key=len, reverse=True)]),
    ]
    return re.compile("|".join(parts), re.IGNORECASE)

"""One person's shifts, without anybody else's rows or name."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from railnoised.model.errors import InputError
from railnoised.model.names import applies_to
from railnoised.model.reading import Event
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, merged
from railnoised.model.times import DAY
from railnoised.operations.anonymity import names_employee
from railnoised.operations.copying import selection
from railnoised.operations.copying.copy import Editor
from railnoised.operations.copying.selection import Selection
from railnoised.operations.copying.source import Source
from railnoised.record.bearing import (
    marks_bearing_on,
    measured_spans,
    touch,
    widened,
    with_amendments,
)
from railnoised.record.reader import ImportedFile, StoredIdentity

_WITHHELD = "withheld"
_TONE_MARGIN = 30.0
# These hold fixed words, dates and numbers, parts of which a name such as "Conductor 2025" shares.
_FIXED_WORDS: tuple[str, ...] = (
    "job",
    "role",
    "cause",
    "rule",
    "type",
    "kind",
    "protector",
    "serial",
)
_FIXED_WORDS += ("certified", "baseline_audiogram", "shift_length")


class Employee(Editor):
    """The part of a record that is one employee's, and the editor that keeps others out of it."""

    def __init__(self, source: Source, name: str, span: Span, instrument: str | None) -> None:
        self._source, self._name = source, _spelled(name)
        amended = {mark.amends for mark in source.marks}
        self._current = [mark for mark in source.marks if mark.id not in amended]
        shifts = [mark for mark in self._current if mark.kind == "shift" and not mark.void]
        self._others = [s for s in shifts if not self._is_own(s) and not _is_summary(s)]
        self._shifts = [
            shift
            for shift in shifts
            if self._is_own(shift) and _lies_in(shift, span)
            if instrument is None or applies_to(shift.instrument, instrument)
        ]
        if not self._shifts:
            raise InputError(
                f"No shift of '{name}' is marked there; `railnoised marks` lists the shifts."
            )
        self._measured = [s for s in self._shifts if not _is_summary(s)]
        self._worn = merged(filter(None, (shift.span for shift in self._measured)))
        described = [mark.facts for mark in source.marks]
        described += [each.identity.settings for each in source.identities()]
        names = {str(v) for each in described for k, v in each.items() if names_employee(k) and v}
        self._pattern = _pattern({n for n in names if _spelled(n) != self._name}, name)
        self._renamed: dict[str, str] = {}

    def selection(self) -> Selection:
        source, rows = self._source, {}
        meters = [
            name
            for name in source.tables
            if any(applies_to(shift.instrument, name) for shift in self._measured)
            if selection.is_meter(source.quantities(name))
        ]
        marks = {mark.id: mark for shift in self._shifts for mark in self._marks_of(shift, meters)}
        for name in meters:
            worn = [s.span for s in self._measured if s.span and applies_to(s.instrument, name)]
            tones = measured_spans(marks.values(), name, 0)
            theirs = [s.span for s in self._others if s.span and applies_to(s.instrument, name)]
            around = [widened(tone, _TONE_MARGIN) for tone in tones]
            free = [part for each in around for part in _without(each, theirs)]
            if any(own.overlap(other) for own in worn for other in theirs):
                raise InputError(
                    f"{name} is marked as worn by someone else during one of these shifts; amend "
                    "the mark that is wrong."
                )
            if worn:
                rows[name] = merged([*worn, *tones, *free])
        kept = with_amendments(source.marks, [*marks.values(), *source.doubted_marks])
        reach = Span(self._worn[0].start - DAY, self._worn[-1].end) if self._worn else Span(0, 0)
        return Selection(rows, [mark for mark in kept if not self._is_theirs(mark)], reach)

    def name(self, name: str) -> str:
        parent, dot, channel = name.partition(".")
        if self.text(parent) != parent:
            parent = self._renamed.setdefault(parent, f"instrument-{len(self._renamed) + 1}")
        return parent + dot + channel

    def text(self, text: str) -> str:
        return self._pattern.sub(lambda found: found["own"] or f"[{_WITHHELD}]", text)

    def marks(self, marks: list[Entry]) -> list[Entry]:
        return [
            replace(
                mark,
                instrument=mark.instrument and self.name(mark.instrument),
                author=self.text(mark.author),
                note=self.text(mark.note),
                void=self.text(mark.void),
                facts=self._value(mark.facts),
            )
            for mark in marks
        ]

    def event(self, event: Event) -> Event | None:
        if event.kind in ("archive", "merge") or (event.kind == "extract" and event.id):
            return None  # the names of files
        data = {key: value for key, value in event.data.items() if key != "watches"}
        if isinstance(named := data.get("instruments"), Mapping):
            data["instruments"] = {self.name(name): driver for name, driver in named.items()}
        own = Span(event.time, event.end or event.time)
        if event.kind == "alert" and data.get("type") == "watch" and not self._while_worn(own):
            return None  # it gives another person's dose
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

    def _while_worn(self, span: Span) -> bool:
        return any(touch(span, worn) for worn in self._worn)

    def _is_own(self, mark: Entry) -> bool:
        return _spelled(str(mark.facts.get("employee", ""))) == self._name

    def _is_theirs(self, mark: Entry) -> bool:
        return bool(mark.facts.get("employee")) and not self._is_own(mark)

    def _value(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {
                key: each if key in _FIXED_WORDS else self._value(each)
                for key, each in value.items()
            }
        if isinstance(value, list | tuple):
            return [self._value(each) for each in value]
        return self.text(value) if isinstance(value, str) else value


def _is_summary(shift: Entry) -> bool:
    """A dosimeter's summary has no rows, and those of its time may be another person's."""
    return any(shift.facts.get(key) is not None for key in ("dose", "twa"))


def _spelled(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name)


def _pattern(others: set[str], own: str) -> re.Pattern[str]:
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
        if word.casefold() not in own_words and len(word) > (2 if word.isdigit() else 1)
    }
    longer = [name for name in names if len(name) > len(own)]
    parts = [
        *map(whole, longer),
        f"(?P<own>{whole(own)})",
        *map(whole, [*names[len(longer) :], *sorted(words, key=len, reverse=True)]),
    ]
    return re.compile("|".join(parts), re.IGNORECASE)


def _lies_in(shift: Entry, span: Span) -> bool:
    own = times(shift)
    return own is None or bool(own.overlap(span)) or span.start <= own.start < span.end


def _without(span: Span, removed: list[Span]) -> list[Span]:
    edges = [span.start, *(edge for each in merged(removed, span) for edge in each), span.end]
    return merged(map(Span, edges[::2], edges[1::2]))

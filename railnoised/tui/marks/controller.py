"""Making and amending marks from the keyboard."""

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from railnoised.model.errors import InputError
from railnoised.model.formatting import plural, tenths
from railnoised.model.measurements.reading import Event
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.text import printable
from railnoised.operations import control_client
from railnoised.operations.field_log import placement
from railnoised.operations.field_log.equipment import described_equipment
from railnoised.operations.field_log.store import store, store_all
from railnoised.operations.field_log.validation import (
    placed,
    prepared,
    refuse_outside,
    refuse_overlapping,
)
from railnoised.plugin.registry import Registry
from railnoised.record.reader import Record
from railnoised.steps.measuring.calibration import tone_level
from railnoised.tui.marks.assignment import AssignmentDraft
from railnoised.tui.marks.draft import Draft
from railnoised.tui.marks.equipment import EquipmentDraft
from railnoised.tui.marks.sound import SoundDraft
from railnoised.tui.marks.turns import one_at_a_time
from railnoised.tui.state.record_outline import RecordOutline, read_outline
from railnoised.tui.state.station_state import StationState, ask_daemon
from railnoised.tui.widgets.form import Field, Form
from railnoised.tui.widgets.typeahead import TypeaheadApp
from railnoised.tui.workers import Background, Load

_LAST_SECONDS = {"calibration": 10, "background": 30, "event": 10}
_A_LEVELS = ("LAeq", "LAS", "LAF")
_ABOUT = {
    "calibration": "No steady tone yet: hold the calibrator on for 10 s, or type the level.",
    "background": "A time when the source under test cannot be heard.",
    "event": "A pass-by, horn blast, coupling or other event to be judged.",
    "exclude": "This time is left out of verdicts, and listed with its reason.",
    "weather": "The weather as you read it, where no anemometer is logged.",
    "note": "",
    "sound": "The railroad's sound counts. Any other is excluded, unless you give its level or "
    "its residual.",
    "occupied": "When the quarters were in use, and so the time to be judged.",
    "equipment": "State the meter and the calibrator once each, and again with a new certificate.",
}
_ASSIGNING = "Type an employee or a task. The right arrow accepts a suggestion."
_AMENDING = "The old mark stays in the record, with this one after it."
_PLUGINS_LANE = "plugins' marks"

MakeMarks = Callable[[Record, Mapping[str, str]], Sequence[Entry]]


class FieldLog:
    """The forms that make and amend marks. `marked` is called after each mark is stored."""

    def __init__(
        self,
        app: TypeaheadApp,
        station: StationState,
        background: Background,
        registry: Registry,
        author: str,
        marked: Callable[[], object],
    ) -> None:
        self._app, self._station, self._background = app, station, background
        self._registry, self._author, self._marked = registry, author, marked
        self._queued: list[Load] = []

    def begin(self, kind: str, instrument: str | None = None, span: Span | None = None) -> None:
        """Open the form for a new mark: about this span, or else about the last few seconds."""
        station = self._station
        if kind == "equipment":
            self._open("New equipment", _ABOUT[kind], EquipmentDraft(kind, None, None), "role")
            return
        if kind in ("sound", "occupied"):
            start, end = span or (None, station.present // 1 if kind == "sound" else None)
            if kind == "sound":
                draft: Draft = SoundDraft(kind, start, end, self._room_meter(instrument))
                self._open("New sound", _ABOUT[kind], draft, "cause" if span else "from")
            else:
                draft = Draft(kind, start, end)
                self._open("Quarters occupied", _ABOUT[kind], draft, "note" if span else "from")
            return
        if kind not in _LAST_SECONDS:
            now = station.present // 1
            start, end = span or ((None, now) if kind == "exclude" else (now, None))
            first = "from" if start is None else "facts" if kind == "weather" else "note"
            draft = Draft(kind, start, end, instrument if kind == "exclude" else None)
            title = "New exclusion" if kind == "exclude" else f"New {kind}"
            self._open(title, _ABOUT[kind], draft, first)
            return

        def read(record: Record) -> tuple[RecordOutline, str, Draft]:
            outline = station.outline
            if not span:  # see the very newest rows, even those that the daemon is holding back
                with suppress(InputError, sqlite3.Error):
                    if station.running and station.commit_every:
                        control_client.ask(record.path, {"op": "flush"}, timeout=2)
                    outline = read_outline(record, station.now, outline)
            drafts = _drafts(replace(station, outline=outline), kind, instrument, span)
            heard = _tone_in(record, drafts) if kind == "calibration" else None
            return outline, *(heard or (_ABOUT[kind], drafts[0]))

        def show(found: tuple[RecordOutline, str, Draft]) -> None:
            self._app.ready_for_keys.set()
            station.outline, about, draft = found
            self._open(f"New {kind}", about, draft)

        def failed(problem: str) -> None:
            show((station.outline, problem, _drafts(station, kind, instrument, span)[0]))

        self._app.ready_for_keys.clear()  # keys that are typed ahead must find the form open
        self._background.submit("drafts", Load(read, show, failed))

    def _room_meter(self, shown: str | None) -> str | None:
        """The meter in view, or else the first that is watched, or else the first."""
        outline = self._station.outline
        known = [name for name, each in outline.quantities.items() if each.keys() & _A_LEVELS]
        candidates = (shown, *(watch.instrument for watch in outline.watches), *known)
        return next((name for name in candidates if name in known), None)

    def assign(self, instrument: str | None, span: Span | None) -> None:
        """Open the form that says who wore an instrument over a span, or what was being done."""

        def show(marks: Sequence[Entry]) -> None:
            self._app.ready_for_keys.set()
            start, end = span or (None, None)
            draft = AssignmentDraft("shift", start, end, instrument, earlier=marks)
            self._open("Assign this time", _ASSIGNING, draft, "employee" if span else "from")

        self._app.ready_for_keys.clear()
        self._background.submit("drafts", Load(Record.marks, show, lambda _: show(())))

    def confirm(self, tone: Event) -> None:
        about = (
            f"A steady {tenths(tone.data.get('level'))} dB was heard. If it was your calibrator, "
            "press Enter. If not, type what it was in the void field, and it will count as noise."
        )
        draft = Draft("calibration", tone.time, tone.end, tone.instrument, can_void=True)
        self._open("Confirm the tone", about, draft)

    def amend(self, mark: Entry) -> None:
        title = f"Amend mark {mark.id}: {mark.kind} by {mark.author}"
        if mark.kind == "equipment":
            self._open(title, _AMENDING, EquipmentDraft.amending(mark), "certified")
        else:
            kind = SoundDraft if mark.kind == "sound" else Draft
            self._open(title, _AMENDING, kind.amending(mark))

    def store(self, mark: Entry) -> None:
        """Store a mark that a plugin has made."""
        signed = replace(mark, author=self._author)
        self._queue(lambda record: _store(record, signed), self._stored, self._not_stored)

    def store_all(self, make: MakeMarks) -> None:
        write = partial(self._write_all, make, {"author": self._author})
        self._queue(write, lambda _: self._marked(), self._not_stored)

    def ask_for_all(
        self, make: MakeMarks, title: str, about: str, fields: Mapping[str, str]
    ) -> None:
        """Open a form that says what is about to be stored, and in whose name."""

        def submit(form: Form) -> None:
            if not (author := form.texts["author"]):
                raise InputError("A mark needs an author; type your name.")
            form.wait()

            def written(count: int) -> None:
                self._author = author
                if form.is_current:
                    form.dismiss()
                words = f"Stored {plural(count, 'mark')}, by {author}."
                self._app.notify(printable(words), markup=False)
                self._marked()

            def failed(problem: str) -> None:
                (form.show_error if form.is_current else self._not_stored)(problem)

            self._queue(partial(self._write_all, make, form.texts), written, failed)

        lines = [Field(*each) for each in fields.items()]
        lines.append(Field("author", self._author, "your name"))
        self._app.push_screen(Form(title, lines, submit, about=about, first=lines[0].label))

    def _write_all(self, make: MakeMarks, texts: Mapping[str, str], record: Record) -> int:
        _refuse_temporary(record)
        with one_at_a_time(record.path):
            return len(store_all(record.path, self._checked(make, texts, record)))

    def _checked(self, make: MakeMarks, texts: Mapping[str, str], record: Record) -> list[Entry]:
        signed = (replace(mark, author=texts["author"]) for mark in make(record, texts))
        place = placement.Placement(record, record.zone)
        marks = [
            placed(mark, place)
            if mark.kind in placement.KINDS
            else prepared(record, mark, self._registry, overlaps=False)
            for mark in signed
        ]
        refuse_overlapping(record, marks)
        return marks

    def _queue(
        self,
        write: Callable[[Record], Any],
        written: Callable[[Any], object],
        failed: Callable[[str], object],
    ) -> None:
        """Marks that come faster than the disk all wait, since a lane keeps only its newest job."""

        def finished(tell: Callable[[Any], object], outcome: object) -> None:
            tell(outcome)  # if this raises, the job is finished again, as one that failed
            del self._queued[0]
            if self._queued:
                self._background.submit(_PLUGINS_LANE, self._queued[0])

        self._queued.append(Load(write, partial(finished, written), partial(finished, failed)))
        if len(self._queued) == 1:
            self._background.submit(_PLUGINS_LANE, self._queued[0])

    def _not_stored(self, problem: str) -> None:
        words = printable(f"The mark was not stored. {problem}")
        self._app.notify(words, severity="error", markup=False, timeout=20)

    def _open(self, title: str, about: str, draft: Draft, first: str = "note") -> None:
        station = self._station
        zone, known = station.outline.zone, station.outline.last_mark
        sent: list[Entry] = []

        def submit(form: Form) -> None:
            mark = draft.typed(form.texts, zone, station.now)
            form.wait()

            def write(record: Record) -> Entry:
                ready = prepared(record, mark, self._registry)
                if ready.kind in placement.KINDS:
                    refuse_outside(record, ready, zone, station.now)
                # A frozen daemon stores what it was sent when it wakes, long after we gave up.
                ask_daemon(record)
                for stored in record.marks(amended=True, after=known) if ready in sent else ():
                    if replace(stored, id=None, made=None) == ready:
                        return stored
                sent.append(ready)
                return _store(record, ready)

            def written(stored: Entry) -> None:
                self._author = stored.author
                if form.is_current:
                    form.dismiss()
                self._stored(stored)

            self._background.submit("marks", Load(write, written, form.show_error))

        fields = draft.fields(zone, list(station.outline.extents), self._author)
        self._app.push_screen(Form(title, fields, submit, about=about, first=first))

    def _stored(self, mark: Entry) -> None:
        level = "" if mark.level is None else f" at {mark.level:.2f} dB"
        zone = self._station.outline.zone
        stated = described_equipment(mark, zone) if mark.kind == "equipment" else None
        words = f"Stored mark {mark.id}: {stated or mark.kind + level}, by {mark.author}."
        self._app.notify(printable(words), markup=False)
        self._marked()


def _store(record: Record, mark: Entry) -> Entry:
    _refuse_temporary(record)
    return store(record.path, mark)


def _refuse_temporary(record: Record) -> None:
    """A mark would be lost in a copy that is about to be deleted."""
    if (record.state("collector") or {}).get("temporary"):
        raise InputError("This is a temporary copy; make marks at the station.")


def _drafts(
    station: StationState, kind: str, instrument: str | None, span: Span | None
) -> list[Draft]:
    """A draft for the chosen meter, or else one for each meter."""
    known = station.outline.quantities
    meters = [name for name in known if any(each.unit == "dB" for each in known[name].values())]
    drafts = []
    for meter in [instrument] if instrument in meters else meters:
        end = span.end if span else station.end_for(meter or "")
        picked = span and (span.seconds > 1 or kind == "event")
        start = span.start if span and picked else end - _LAST_SECONDS[kind]
        drafts.append(Draft(kind, start, end, meter))
    return drafts or [Draft(kind, station.now // 1, None)]


def _tone_in(record: Record, drafts: Sequence[Draft]) -> tuple[str, Draft] | None:
    """What the calibrator reads, and the draft of the meter that it is on."""
    for draft in drafts:
        if draft.instrument and draft.start and draft.end:
            with suppress(InputError, sqlite3.Error):
                level = tone_level(record, draft.instrument, Span(draft.start, draft.end))
                return f"{draft.instrument} reads a steady {level:.2f} dB.", draft
    return None

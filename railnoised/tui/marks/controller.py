"""Making and amending marks from the keyboard."""

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from railnoised.model.errors import InputError
from railnoised.model.formatting import tenths
from railnoised.model.measurements.reading import Event
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.text import printable
from railnoised.operations import control_client
from railnoised.operations.field_log.equipment import described_equipment
from railnoised.operations.field_log.store import store
from railnoised.operations.field_log.validation import prepared
from railnoised.plugin.registry import Registry
from railnoised.record.reader import Record
from railnoised.steps.measuring.calibration import tone_level
from railnoised.tui.marks.assignment import AssignmentDraft
from railnoised.tui.marks.draft import Draft
from railnoised.tui.marks.equipment import EquipmentDraft
from railnoised.tui.state.record_outline import RecordOutline, read_outline
from railnoised.tui.state.station_state import StationState, ask_daemon
from railnoised.tui.widgets.form import Form
from railnoised.tui.widgets.typeahead import TypeaheadApp
from railnoised.tui.workers import Background, Load

_LAST_SECONDS = {"calibration": 10, "background": 30, "event": 10}
_ABOUT = {
    "calibration": "No steady tone yet: hold the calibrator on for 10 s, or type the level.",
    "background": "A time when the source under test cannot be heard.",
    "event": "A pass-by, horn blast, coupling or other event to be judged.",
    "exclude": "This time is left out of verdicts, and listed with its reason.",
    "weather": "The weather as you read it, where no anemometer is logged.",
    "note": "",
    "equipment": "State the meter and the calibrator once each, and again with a new certificate.",
}
_ASSIGNING = "Type an employee or a task. The right arrow accepts a suggestion."
_AMENDING = "The old mark stays in the record, with this one after it."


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
        self._queued: list[Entry] = []

    def begin(self, kind: str, instrument: str | None = None, span: Span | None = None) -> None:
        """Open the form for a new mark: about this span, or else about the last few seconds."""
        station = self._station
        if kind == "equipment":
            self._open("New equipment", _ABOUT[kind], EquipmentDraft(kind, None, None), "role")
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
            self._open(title, _AMENDING, Draft.amending(mark))

    def store(self, mark: Entry) -> None:
        """Store a mark that a plugin has made. Marks that come faster than the disk all wait."""
        self._queued.append(replace(mark, author=self._author))
        if len(self._queued) == 1:
            self._store_next()

    def _store_next(self) -> None:
        def finished(outcome: Entry | str) -> None:
            if isinstance(outcome, Entry):
                self._stored(outcome)
            else:
                problem = printable(f"The mark was not stored. {outcome}")
                self._app.notify(problem, severity="error", markup=False, timeout=20)
            del self._queued[0]
            if self._queued:
                self._store_next()

        mark = self._queued[0]
        job = Load(lambda record: _store(record, mark), finished, finished)
        self._background.submit("plugins' marks", job)

    def _open(self, title: str, about: str, draft: Draft, first: str = "note") -> None:
        station = self._station
        zone, known = station.outline.zone, station.outline.last_mark
        sent: list[Entry] = []

        def submit(form: Form) -> None:
            mark = draft.typed(form.texts, zone, station.now)
            form.wait()

            def write(record: Record) -> Entry:
                ready = prepared(record, mark, self._registry)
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
    """A mark would be lost in a copy that is about to be deleted."""
    if (record.state("collector") or {}).get("temporary"):
        raise InputError("This is a temporary copy; make marks at the station.")
    return store(record.path, mark)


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

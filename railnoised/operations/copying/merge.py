"""Adding one record to another."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from railnoised.model.errors import InputError
from railnoised.model.formatting import listing
from railnoised.model.measurements.reading import Event
from railnoised.model.names import parent_of
from railnoised.model.sheet import Entry
from railnoised.operations.copying import selection
from railnoised.operations.copying.copy import Advance, Copied, Editor, copy, keep_faults, origin
from railnoised.operations.copying.source import Source, one_commit
from railnoised.record.reader import ImportedFile, Record, StoredIdentity
from railnoised.record.rows.row_table import ALL_TIME
from railnoised.record.verifying import inherited
from railnoised.record.writer import RecordWriter


class _Guest(Editor):
    """The editor for a record that is not the station's own, or whose instrument is renamed."""

    def __init__(self, source: Source, instrument: str | None, *, foreign: bool) -> None:
        self._parents = list(dict.fromkeys(map(parent_of, source.tables)))
        meters = (name for name in source.tables if selection.is_meter(source.quantities(name)))
        self._meters = list(dict.fromkeys(map(parent_of, meters)))
        self._instrument, self._foreign = instrument, foreign
        if instrument and len(self._parents) != 1:
            raise InputError(
                f"--instrument renames one instrument, and {source.record.path.name} has "
                f"{listing(self._parents) or 'none'}; `railnoised extract --instrument` picks one."
            )

    def name(self, name: str) -> str:
        parent, dot, channel = name.partition(".")
        renamed = self._instrument and parent in self._parents
        return f"{self._instrument}{dot}{channel}" if renamed else name

    def marks(self, marks: list[Entry]) -> list[Entry]:
        """Another station's calibrations and exclusions say nothing of this one's meters."""
        marks = [self._worn(mark) for mark in marks]
        whole: list[str | None] = [*self._parents] if self._foreign and self._parents else [None]
        places = {name: place for place, name in enumerate(whole)}

        def number(mark: int | None, name: str | None) -> int | None:
            return mark and mark * len(whole) + places.get(name, 0)

        # Each instrument gets a copy of the whole history of a mark that was ever for all of them.
        first: dict[int | None, int | None] = {}
        for mark in marks:
            first[mark.id] = first.get(mark.amends, mark.id)
        shared = {first[m.id] for m in marks if m.instrument is None and m.kind != "shift"}
        # A month has thousands of sounds, which say nothing of a mast or a beam.
        general = {first[m.id] for m in marks if m.kind not in ("sound", "occupied")}
        meters = [name for name in whole if name in self._meters] or whole
        found = []
        for mark in marks:
            names = whole if first[mark.id] in general else meters
            for place, name in enumerate(names if first[mark.id] in shared else names[:1]):
                own = mark.instrument or (None if mark.kind == "shift" else name)
                void = mark.void
                if mark.instrument and place:
                    own, void = name, f"It is for {mark.instrument} alone."
                numbered = replace(mark, id=number(mark.id, name), amends=number(mark.amends, name))
                found.append(replace(numbered, instrument=own and self.name(own), void=void))
        return found

    def _worn(self, mark: Entry) -> Entry:
        """A shift is worn once, on the only meter. A summary needs no instrument."""
        measured = mark.kind == "shift" and not selection.is_summary(mark)
        if self._foreign and measured and not mark.instrument and len(self._meters) == 1:
            return replace(mark, instrument=self._meters[0])
        return mark

    def event(self, event: Event) -> Event:
        data = dict(event.data)
        if self._instrument and isinstance(named := data.get("instruments"), dict):
            data["instruments"] = {self.name(name): driver for name, driver in named.items()}
        return replace(
            event, instrument=event.instrument and self.name(event.instrument), data=data
        )

    def identities(self, identities: list[StoredIdentity]) -> list[StoredIdentity]:
        return [each._replace(instrument=self.name(each.instrument)) for each in identities]

    def imports(self, files: list[ImportedFile]) -> list[ImportedFile]:
        return [each._replace(instrument=self.name(each.instrument)) for each in files]


class _Undo(Exception):
    """The signal that rolls back a dry run."""


def merge_all(
    paths: Sequence[Path],
    writer: RecordWriter,
    advance: Advance,
    instrument: str | None,
    *,
    dry_run: bool,
) -> list[Copied]:
    """All or nothing, and sealed in the same commit."""
    results = []
    with suppress(_Undo), writer.transaction():
        for path in paths:
            with one_commit(path) as other:
                results.append(_merge(other, writer, advance, instrument))
        if dry_run:
            raise _Undo
        writer.roll_up()
        writer.seal()
        advance(1)
    return results


def _merge(
    other: Record, writer: RecordWriter, advance: Advance, instrument: str | None = None
) -> Copied:
    """`instrument` is a new name for the other record's only one."""
    source, record = Source(other), writer.record
    name, blank = other.path.name, not record.instruments() and not record.events(limit=1)
    if blank:
        writer.describe(source.name, source.zone.key)
    foreign = not blank and (source.name != record.name or instrument is not None)
    editor = _Guest(source, instrument, foreign=foreign)
    _refuse_altered_copy(source, record)
    running, applied = _last_run(record), {mark.id: mark for mark in record.marks()}
    general = foreign and any(mark.instrument is None for mark in applied.values())
    copied = copy(source, selection.everything(source), writer, advance, editor)
    copied.check(source, ALL_TIME)
    _refuse_damage(other, copied)
    if copied.conflicting and foreign:
        raise InputError(
            f"{name} is the record of '{source.name}', and has different data for seconds that "
            "this one holds already; use another name with --instrument."
        )
    if general:
        copied.notes.append(
            "This record's marks that name no instrument apply to the new rows too."
        )
    copied.notes += [
        f"Both records amended one mark. Mark {mark.id}, from {name}, now replaces mark "
        f"{mark.amends}, which was made later; amend it if that is wrong."
        for mark in record.marks(amended=True)
        if mark.amends in applied and (mark.made or 0) < (applied[mark.amends].made or 0)
    ]
    if not (copied.rows or copied.conflicting or copied.marks or copied.events):
        return copied
    keep_faults(copied, writer, editor)
    # The newest start and stop say how the station stands, so older ones must not come last.
    latest = _last_run(record)
    if running and latest != running and (foreign or latest[-1].time < running[-1].time):
        for event in running:
            writer.add_event(event)
    data = origin(source)
    message = f"Merged {name}, whose chain value was {data['chain']}."
    writer.add_event(Event("merge", time.time(), message, data=data))
    return copied


def _last_run(record: Record) -> list[Event]:
    starts = record.events(kinds=["start"], limit=1, newest_first=True)
    after = (starts[0].id or 1) - 1 if starts else 0
    return record.events(kinds=["start", "reload", "stop"], after=after)


def _refuse_altered_copy(source: Source, record: Record) -> None:
    """Its changed rows and marks would stand beside their originals, and count twice."""
    for event in source.events():
        if event.kind == "extract" and (event.data.get("employee") or event.data.get("redated")):
            query = "SELECT 1 FROM seals WHERE chain = ?"
            if record._connection.execute(query, [str(event.data.get("chain"))]).fetchone():
                raise InputError(
                    f"{source.record.path.name} was extracted from this record with names withheld "
                    "or times changed, so it cannot be merged back; keep the two apart."
                )


def _refuse_damage(other: Record, copied: Copied) -> None:
    """Nothing can be taken out of a record again. A salvaged one may lack rows, and says which."""
    faults = [p for p in copied.damage if not (inherited.is_inherited(p) and p.instrument)]
    faults += [part for part in copied.harmless if not inherited.is_inherited(part)]
    if faults:
        named = listing((part.message.removesuffix(".") for part in faults), 3, "; ")
        raise InputError(
            f"{other.path.name} is damaged, so it was not merged ({named}). `railnoised extract` "
            "saves what can be read, and that can be merged if only rows are damaged."
        )

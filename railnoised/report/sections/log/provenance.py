"""What a challenger needs to check the report against the data."""

import hashlib
import shlex
import time
from collections.abc import Iterator

from railnoised.model.span import Span
from railnoised.model.times import iso_time
from railnoised.operations.judging.seal_check import is_from_file
from railnoised.record.reader import ImportedFile, Record
from railnoised.report.blocks import Digest, Fields, Heading, Toned
from railnoised.report.content import Block, program
from railnoised.report.sections.formatting import TONES, Computed, moment
from railnoised.report.sections.scope import Scope

Pairs = Iterator[tuple[str, object]]


def section(scope: Scope) -> Iterator[Block]:
    yield Heading("Data and integrity", 2)
    yield Fields([*_pairs(scope), *_given(scope)])


def digest(scope: Scope) -> str:
    """One for all the data that the findings used, or nothing if they used none."""
    digests = [finding.digest for finding in scope.findings if finding.digest]
    lines = "".join(f"{each}\n" for each in digests)
    return hashlib.sha256(lines.encode()).hexdigest() if digests[1:] else lines.strip()


def _pairs(scope: Scope) -> Pairs:
    yield "Program", f"{program()}, rule {scope.evaluation.name}"
    yield "Report written", Computed(iso_time(int(time.time()), scope.zone))
    if whole := digest(scope):
        yield "Digest of the data used", Digest(whole)
    if sum(bool(finding.digest) for finding in scope.findings) > 1:
        yield "", "The SHA-256 of the findings' digests, in order, one to a line."
    if not (record := scope.record):
        yield "Source", "The log sheet and the facts; no recorded data was used."
        return
    if seals := scope.evaluation.seals:
        yield "Seals", Toned(seals.status, TONES[seals.status])
        yield "", seals.detail
    if seals or not is_from_file(record):
        yield from _seal(scope, record)
    for file in record.imports():
        apart = file.span and scope.span and not file.span.overlap(scope.span)
        if scope.is_ours(file.instrument) and not apart:
            yield from _file(scope, file)


def _given(scope: Scope) -> Pairs:
    """What the user gave besides the data."""
    if command := scope.extras.command:
        # A plain string, unlike a digest, has the employee's name taken out of it.
        yield "To reproduce it", command if scope.anonymous else Digest(command)
    if sheet := scope.extras.sheet_sha256:
        yield "The sheet's SHA-256", Digest(sheet)
    for name, picture in scope.pictures.items():
        yield name, picture.source.path.name
        yield "The original's SHA-256", Digest(picture.sha256)


def _seal(scope: Scope, record: Record) -> Pairs:
    # Files and stations are often named after the person who wore the dosimeter.
    name = "RECORD" if scope.anonymous else record.path.name
    if not scope.anonymous:
        yield "Record", f"{name}, station {record.name}"
    if not (seal := record.newest_seal()):
        yield "Newest seal", "None: nothing in the record is sealed yet."
        return
    yield "Newest seal", Computed(f"No. {seal.id}, made {moment(seal.time, scope.zone)}")
    command = f"railnoised verify {shlex.quote(name)} --digest {seal.chain}"
    yield "To check it", Digest(command)
    unsealed = [
        stretch.first_t / 1000
        for stretch in record.stretches()
        if not stretch.sealed
        and stretch.instrument in (*scope.meters, *scope.sensors)
        and scope.span
        and Span(stretch.first_t / 1000, stretch.last_t / 1000 + 1).overlap(scope.span)
    ]
    # By their numbers, since the time that a mark gives for its own making proves nothing.
    later = [str(mark.id) for mark in record.marks(amended=True, after=record._last_sealed_mark())]
    if unsealed:
        yield "Not yet sealed", Computed(f"Rows from {moment(min(unsealed), scope.zone)} on")
    if later:
        yield "Marks not yet sealed", ", ".join(later)


def _file(scope: Scope, file: ImportedFile) -> Pairs:
    name = "name withheld" if scope.anonymous else file.name
    yield "Meter's file", "\n".join([f"{name} ({file.format})", *file.notes])
    yield "Its SHA-256", Digest(file.sha256)

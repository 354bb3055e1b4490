"""What a challenger needs, after the signature. Only here does a report use keys and commands."""

from collections.abc import Iterator, Sequence

from railnoised.model.finding import Finding
from railnoised.model.sheet import Entry
from railnoised.model.times import duration_text
from railnoised.operations.summaries import shifts
from railnoised.report.blocks import Digest, Fields, Heading, Paragraph, Table
from railnoised.report.content import Block
from railnoised.report.sections import calculations
from railnoised.report.sections.formatting import moment, value_text, without_empty_columns
from railnoised.report.sections.log import entries, provenance, sounds, station
from railnoised.report.sections.scope import Scope

_MOST_IN_BRIEF, _MOST_LEFT_OUT = 100, 300
_WORKBOOK = "the workbook, which the command above writes with --report FILE.xlsx"


def section(scope: Scope) -> Iterator[Block]:
    yield Heading("Appendix")
    yield from provenance.section(scope)
    yield from entries.listed(scope, "Exclusions", entries.of_kind(scope, "exclude"))
    yield from _left_out(scope)
    if len(calibrations := entries.of_kind(scope, "calibration")) > entries.MOST_CALIBRATIONS:
        yield from entries.listed(scope, "Calibrations", calibrations)
    yield from sounds.listed(scope)
    void = [entry for entry in scope.log if entry.void]
    yield from _entries(scope, "Void entries, listed but not used", void)
    yield from _entries(scope, "Amended marks, with every version", scope.amended, history=True)
    yield from station.interruptions(scope)
    yield from _values(scope)
    yield from _calculations(scope)


def _entries(
    scope: Scope, title: str, every: Sequence[Entry], history: bool = False
) -> Iterator[Block]:
    kept = every if sounds.are_few(every) else [each for each in every if each.kind != "sound"]
    yield from [Heading(title, 2)] if every else []
    yield from entries.listed(scope, "", kept, history)
    if len(kept) < len(every):
        yield Paragraph(f"The {len(every) - len(kept):,} that are sounds are in {_WORKBOOK}.")


def _left_out(scope: Scope) -> Iterator[Block]:
    rows = [
        [
            scope.number(finding) if scope.several else None,
            moment(span.start, scope.zone),
            duration_text(span.seconds),
            reason,
        ]
        for finding in (*scope.in_full, *scope.in_brief)
        for span, reason in finding.left_out
    ]
    listed = max(_MOST_LEFT_OUT, sum(len(each.left_out) for each in scope.in_full))
    if rows:
        yield Heading("Time left out", 2)
        yield without_empty_columns(["No.", "Start", "Duration", "Reason"], rows[:listed])
    if len(rows) > listed:
        yield Paragraph(f"The other {len(rows) - listed:,} are in {_WORKBOOK}.")


def _values(scope: Scope) -> Iterator[Block]:
    pairs: list[tuple[str, object]] = []
    if facts := scope.evaluation.evidence.sheet.facts:
        pairs.append(("Facts given", value_text(facts, scope.anonymous, keys=True)))
    for finding in scope.in_full:
        name = f"No. {scope.number(finding)}" if scope.several else "Values"
        if values := _plain_values(finding):
            pairs.append((name, value_text(values, scope.anonymous, keys=True)))
        if finding.digest and scope.several:
            pairs.append((f"Digest of {name.lower()}", Digest(finding.digest)))
    if pairs:
        yield from (Heading("Facts and values, under their names in the program", 2), Fields(pairs))


def _plain_values(finding: Finding) -> dict[str, object]:
    """Without the lists that the finding's own tables show."""
    tabled = shifts.TABLED if shifts.action_limit(finding) else ()
    return {
        key: _rounded(key, value)
        for key, value in finding.values.items()
        if value is not None and key not in tabled
        if not (isinstance(value, list | tuple) and (finding.details or not value))
    }


def _rounded(key: str, value: object) -> object:
    if isinstance(value, dict):
        return {name: _rounded(name, each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(key, each) for each in value]
    # At two decimals, a coverage of 0.9899 would read as the 0.99 that it misses.
    return round(value, 6 if key == "coverage" else 2) if isinstance(value, float) else value


def _calculations(scope: Scope) -> Iterator[Block]:
    if not scope.in_brief:
        return
    yield Heading(f"The calculations of the other {scope.nouns}", 2)
    yield Paragraph(
        f"Every step, remark, check, value and digest of each {scope.noun} is in {_WORKBOOK}. To "
        "see one with its plot, write a report with --from and --to around it."
    )
    rows = [
        [scope.number(each), " ".join([*scope.own_steps(each), *calculations.remarks(each)])]
        for each in scope.in_brief
    ]
    if 0 < len(rows := [row for row in rows if row[1]]) <= _MOST_IN_BRIEF:
        yield Table(["No.", "Its own steps and remarks"], rows)

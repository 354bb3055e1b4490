"""The log's `sound` entries, of which a month has thousands."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from railnoised.model.formatting import listing, plural
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import duration_text
from railnoised.report.blocks import Heading, Paragraph, Toned
from railnoised.report.content import Block
from railnoised.report.palette import Tone
from railnoised.report.sections.formatting import (
    Computed,
    level_range,
    moment,
    without_empty_columns,
)
from railnoised.report.sections.log.entries import of_kind
from railnoised.report.sections.scope import Scope, Standing

_MOST_LISTED, _MOST_PATTERNS = 40, 30
_CAUSES = {"hvac": "heating and cooling"}
_TONES: dict[Standing, Tone] = {
    "confirmed": "good",
    "confirmed as a pattern": "good",
    "proposed": "warning",
    "rejected": "muted",
}


def are_few(entries: Sequence[Entry]) -> bool:
    return sum(entry.kind == "sound" for entry in entries) <= _MOST_LISTED


def section(scope: Scope) -> Iterator[Block]:
    entries = [entry for entry in scope.log if entry.kind == "sound"]
    unlogged = _unlogged(scope, entries)
    if not (entries or unlogged):
        return
    groups: dict[tuple[str, str, Standing], list[Entry]] = defaultdict(list)
    for entry in entries:
        name = str(entry.facts.get("pattern") or entry.note)
        groups[name, _cause(entry), scope.standing(entry)].append(entry)
    # A dispatcher's list gives each train a name of its own.
    for key in sorted(groups, key=lambda key: -len(groups[key]))[_MOST_PATTERNS:]:
        groups["various", key[1], key[2]] += groups.pop(key) if key[0] != "various" else []
    rows: list[list[object]] = [
        [
            name,
            cause,
            Computed(f"{len(own):,}"),
            _length(own),
            _treatment(own),
            Toned(standing, _TONES[standing]),
            _by(scope, own, standing),
        ]
        for (name, cause, standing), own in sorted(groups.items())
    ]
    proposed = Toned("proposed, in no log", _TONES["proposed"])
    for name, spans in sorted(unlogged.items()):
        length = Computed(duration_text(sum(span.seconds for span in spans)))
        rows.append([name, None, Computed(f"{len(spans):,}"), length, None, proposed, ""])
    yield Heading("Sounds and their causes", 2)
    columns = ["Sound", "Cause", "Count", "In all", "Treatment", "Standing", "By"]
    yield without_empty_columns(columns, rows)
    where = "The appendix" if are_few(entries) else "The workbook of this evaluation"
    notes = ["A proposed sound is one whose cause nobody has confirmed."]
    if entries:
        notes.append(
            f"The log has {plural(len(entries), 'sound')} in this period, counting any in time "
            f"that was not judged. {where} lists each with its time and reason."
        )
    if unlogged:
        notes.append(
            "Those in no log were proposed by the program as it judged the data, and were applied "
            "like the others. The workbook has their times."
        )
    yield Paragraph(" ".join(notes), small=True)


def _unlogged(scope: Scope, entries: Sequence[Entry]) -> dict[str, list[Span]]:
    """The proposals that the rule made itself. One from the log may be cut at a night's edge."""
    logged = [each for each in entries if scope.standing(each) == "proposed"]
    starts, ends = {each.start for each in logged}, {each.end for each in logged}
    found = defaultdict(list)
    for span, name, confirmed in (sound for each in scope.findings for sound in each.sounds):
        if not (confirmed or span.start in starts or span.end in ends):
            found[name].append(span)
    return found


def listed(scope: Scope) -> Iterator[Block]:
    rows = [
        [
            entry.id,
            moment(entry.start, scope.zone),
            _length([entry]),
            f"{entry.note or entry.facts.get('pattern') or 'sound'} ({_cause(entry)})",
            _treatment([entry]),
            " by ".join(filter(None, (how := scope.standing(entry), _by(scope, [entry], how)))),
            entry.facts.get("reason"),
        ]
        for entry in (of_kind(scope, "sound") if are_few(scope.log) else ())
    ]
    if rows:
        columns = ["Mark", "Start", "Duration", "Sound", "Treatment", "Standing", "Reason"]
        yield from (Heading("Sounds", 2), without_empty_columns(columns, rows))


def _cause(entry: Entry) -> str:
    cause = str(entry.facts.get("cause", "")).strip().lower()
    return _CAUSES.get(cause, cause)


def _length(entries: Sequence[Entry]) -> str:
    seconds = sum(entry.span.seconds for entry in entries if entry.span)
    return Computed(duration_text(seconds) if seconds else "")


def _treatment(entries: Sequence[Entry]) -> str:
    if entries[0].void:
        return "not used"
    if _cause(entries[0]) == "railroad":
        return "counted"
    levels = [entry.level for entry in entries if entry.level is not None]
    residuals = [each.facts["residual"] for each in entries if "residual" in each.facts]
    ways = {
        f"{level_range(levels)} subtracted": len(levels),
        f"counted as {level_range(r for r in residuals if isinstance(r, int | float))}": len(
            residuals
        ),
        "left out": len(entries) - len(levels) - len(residuals),
    }
    return Computed("; ".join(way for way, count in ways.items() if count > 0))


def _by(scope: Scope, entries: Sequence[Entry], standing: Standing) -> str:
    if standing == "proposed" or scope.anonymous:
        return ""
    if standing == "confirmed as a pattern":
        return "the operator"
    return listing(dict.fromkeys(entry.author or "the operator" for entry in entries), 4)

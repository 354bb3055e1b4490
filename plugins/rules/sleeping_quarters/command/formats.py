"""The proposals as a sheet, as JSON, and as a summary for a terminal."""

import json
import shlex
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from railnoised import Entry, duration_text, iso_time, local_time, plural, printable, span_text
from railnoised.commands import console, fields, sheet_text, table
from railnoised_plugins.rules.sleeping_quarters.command.summary import Pattern, Summary

_HOW = """\
# These are proposals, and a verdict that depends on them is provisional. Confirm a whole pattern
# under [facts], or one entry with confirmed = true. Reject an entry with void = "the reason".
"""


def sheet(summary: Summary, source: Path, output: Path | None) -> str:
    patterns = summary.patterns
    about = [_title(summary), *summary.notes]
    counts = [f"{p.name}: {plural(p.count, 'sound')}, {duration_text(p.seconds)}" for p in patterns]
    names = json.dumps([each.name for each in patterns])
    return "".join(
        [
            *(f"# {line}\n" for each in about for line in textwrap.wrap(printable(each), 98)),
            "#\n",
            _HOW,
            *(
                f"# {purpose}:\n#   {line}\n"
                for purpose, line in _commands(summary, source, output or Path("THIS_FILE"))
            ),
            "\n[facts]\n",
            *(f"# {each}\n" for each in counts),
            f"# confirmed_patterns = {names}\n\n",
            sheet_text(summary.proposals.entries, summary.zone, remark=_length),
        ]
    )


def as_json(summary: Summary) -> dict[str, Any]:
    def times(start: float | None, end: float | None) -> dict[str, str]:
        return {
            "start": iso_time(start or 0, summary.zone),
            "end": iso_time(end or 0, summary.zone),
        }

    return {
        "instrument": summary.instrument,
        "outside": summary.outside,
        **times(*summary.span),
        "wall_loss": summary.proposals.wall_loss,
        "notes": summary.notes,
        "patterns": [
            {
                "pattern": each.name,
                "cause": each.cause,
                "count": each.count,
                "seconds": each.seconds,
                "level": each.level,
                "residual": each.residual,
            }
            for each in summary.patterns
        ],
        "entries": [
            {
                "kind": each.kind,
                **times(each.start, each.end),
                "instrument": each.instrument,
                "note": each.note,
                "level": each.level,
                "residual": None,
                **each.facts,
            }
            for each in summary.proposals.entries
        ],
    }


def show(summary: Summary, source: Path, output: Path | None) -> None:
    screen, patterns = console(), summary.patterns
    screen.print(printable(_title(summary)), style="bold", end="\n\n")
    if patterns:
        headings = ("pattern", "cause", "sounds", "time", "treatment")
        rows = [
            (each.name, each.cause, f"{each.count:,}", duration_text(each.seconds), _effect(each))
            for each in patterns
        ]
        screen.print(table(headings, rows, right=headings[2:4], whole=headings[:4]))
        screen.print("\nA typical reason for each:")
        screen.print(fields(((each.name, _example(each, summary)) for each in patterns), indent=2))
    else:
        screen.print("Nothing is proposed.")
    screen.print()
    for note in summary.notes:
        screen.print(printable(note))
    screen.print("All sound that has no entry counts against the railroad.")
    if not patterns:
        return
    if not output:
        screen.print(
            "\nTo review them, add --output sounds.toml, or open the dashboard's Sounds tab."
        )
        return
    screen.print(f"\nWrote {printable(str(output))}; confirm or reject the proposals there.")
    for purpose, line in _commands(summary, source, output):
        screen.print(f"{purpose}:\n  {line}", soft_wrap=True)


def _title(summary: Summary) -> str:
    return f"Sounds at {summary.instrument}, {span_text(*summary.span, summary.zone)}"


def _commands(summary: Summary, source: Path, path: Path) -> Iterator[tuple[str, str]]:
    record, sheet, meter = (
        printable(shlex.quote(str(n))) for n in (source, path, summary.instrument)
    )
    yield (
        "To judge the nights",
        f"railnoised evaluate sleeping-quarters {record} --instrument {meter} --sheet {sheet} "
        "--set hours=22:00-06:00",
    )
    if summary.is_record:
        yield "To keep the entries in the record", f"railnoised mark {record} sound --table {sheet}"


def _effect(pattern: Pattern) -> str:
    if pattern.residual is not None:
        return f"brought down to about {pattern.residual:.0f} dB"
    if pattern.level is not None:
        return f"about {pattern.level:.1f} dB is subtracted"
    return "always counts"


def _example(pattern: Pattern, summary: Summary) -> str:
    entry = pattern.example
    return f"{local_time(entry.start or 0, summary.zone)[:16]}: {entry.facts['reason']}"


def _length(entry: Entry) -> str:
    return duration_text(entry.span.seconds) if entry.span else ""

"""`fleet --report`: a grid of stations by nights, judged afresh from what has been collected."""

import sqlite3
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Literal, NamedTuple

from railnoised import Finding, InputError, Record, Span, parse_time, parse_zone, plural
from railnoised.commands import console, judge_watches, progress, warn
from railnoised.report import Cell, Document, Heading, Paragraph, Table, Toned, check_report_path
from railnoised_plugins.collector.health import Health
from railnoised_plugins.collector.settings import CollectorOptions
from railnoised_plugins.collector.sync_state import CollectedStation
from railnoised_plugins.collector.views.records import record_of

_DAY = 86400
_MOST_DAYS = 400
_DAYS_ACROSS = 7
_WORST_FIRST = ("fail", "inconclusive", "in progress", "pass")
_TONES: dict[str, Literal["good", "bad", "warning"]]
_TONES = {"pass": "good", "fail": "bad", "inconclusive": "warning"}
_KEY = (
    "Each night or shift stands under the day on which it began, in its station's time zone, and "
    "the worst is shown if there are several. It is judged from the collected rows and marks, with "
    "the facts of the station's present watch. An asterisk marks a provisional verdict."
)


class _Period(NamedTuple):
    start: datetime
    verdict: str
    finding: Finding

    @property
    def value(self) -> float | None:
        return self.finding.figure.value if self.finding.figure else None

    @property
    def reasons(self) -> str:
        failed = [check.detail for check in self.finding.checks if check.status == "failed"]
        return "" if self.verdict == "in progress" else " ".join(failed)


@dataclass
class _Line:
    """A line of the grid: one watch of one station."""

    station: str
    watch: str = ""
    periods: list[_Period] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    label: str = ""


def write_report(
    options: CollectorOptions, fleet: list[Health], path: Path, since: str, until: str | None
) -> None:
    check_report_path(path)
    now, lines, days = time.time(), [], set[date]()
    with progress("Judging") as advance:
        for done, health in enumerate(fleet):
            advance(done / len(fleet))
            status = health.station.standing.status
            zone = parse_zone(status.timezone if status else "UTC")
            span = Span(
                parse_time(since, zone, now), parse_time(until, zone, now) if until else now
            )
            if not 0 < span.seconds <= _MOST_DAYS * _DAY:
                raise InputError(f"--to must be after --from, by at most {_MOST_DAYS} days.")
            if status or not days:
                days |= {datetime.fromtimestamp(t, zone).date() for t in (span.start, span.end - 1)}
            lines += _lines(options, health.station, span, zone, now)
    first = min(days)
    dates = [first + timedelta(n) for n in range((max(days) - first).days + 1)]
    is_sheet = path.suffix.lower() in (".xlsx", ".csv")
    for warning in _document(lines, dates, len(fleet), is_sheet).write(path):
        warn(warning)
    console().print(f"Wrote {path}: {plural(len(fleet), 'station')}, {plural(len(dates), 'day')}.")


def _lines(
    options: CollectorOptions, station: CollectedStation, span: Span, zone: tzinfo, now: float
) -> list[_Line]:
    """A station that cannot be judged still has its line, and a note that says why."""
    lines = []
    try:
        with tempfile.TemporaryDirectory(prefix="railnoised-") as folder:
            around = Span(span.start - _DAY, span.end + _DAY)
            with Record(record_of(options, station.name, around, Path(folder))) as record:
                for watch, found in judge_watches(record, span):
                    lines.append(line := _Line(station.name, watch))
                    if isinstance(found, InputError):
                        line.notes.append(str(found))
                    else:
                        line.periods = [_period(s, f, zone, now) for s, f in found if _has_data(f)]
    except (InputError, sqlite3.Error, OSError) as error:
        lines = [_Line(station.name, notes=[str(error)])]
    lines = lines or [_Line(station.name, notes=["It has no watch, so nothing is judged."])]
    for number, line in enumerate(lines, 1):
        line.label = f"{station.name} ({number})" if len(lines) > 1 else station.name
        if station.backlog:
            line.notes.append(
                f"{station.backlog:,} of its rows and log entries have not arrived, and may "
                "change a verdict."
            )
        if any(each.finding.simulated for each in line.periods):
            line.notes.append("Its data is simulated.")
    return lines


def _has_data(finding: Finding) -> bool:
    return bool(finding.left_out) or finding.values.get("coverage") != 0


def _period(span: Span, finding: Finding, zone: tzinfo, now: float) -> _Period:
    running = span.end > now and finding.verdict != "fail"
    verdict = "in progress" if running else finding.verdict
    return _Period(datetime.fromtimestamp(span.start, zone), verdict, finding)


def _document(lines: list[_Line], dates: list[date], stations: int, is_sheet: bool) -> Document:
    across = len(dates) if is_sheet else _DAYS_ACROSS
    grids = [_grid(lines, dates[at : at + across], is_sheet) for at in range(0, len(dates), across)]
    headings = ["Station", "Start", "Verdict", "Value", "Limit", "Unit", "Why"]
    listed = [
        row
        for verdict, row in _period_rows(lines, is_sheet)
        if is_sheet or verdict in ("fail", "inconclusive")
    ]
    periods = Table([*headings, "Provisional", "Simulated"] if is_sheet else headings, listed)
    totals = ["Station", "Pass", "Fail", "Inconclusive", "Days without data", "Watch and notes"]
    title = "Periods" if is_sheet else "Periods that did not pass"
    return Document(
        "Fleet noise report",
        [
            Heading("Stations by nights"),
            *grids,
            Paragraph(_KEY, small=True),
            Heading("Stations"),
            Table(totals, [_totals(line, dates) for line in lines]),
            Heading(title),
            periods if listed else Paragraph("There are none with data."),
        ],
        subtitle=f"{plural(stations, 'station')}, {dates[0]} to {dates[-1]}",
    )


def _grid(lines: list[_Line], dates: list[date], is_sheet: bool) -> Table:
    rows = []
    for line in lines:
        by_day = defaultdict(list)
        for period in line.periods:
            by_day[period.start.date()].append(period)
        rows.append([line.label, *(_cell(by_day[day], line) for day in dates)])
    return Table(["Station", *(f"{day}" if is_sheet else f"{day:%a %b %d}" for day in dates)], rows)


def _cell(periods: list[_Period], line: _Line) -> object:
    if not periods:
        return "no data" if line.watch else "not judged"
    worst = min(periods, key=lambda each: (_WORST_FIRST.index(each.verdict), -(each.value or 0)))
    if worst.verdict == "in progress":
        return worst.verdict
    star = "*" if worst.finding.provisional else ""
    shown = worst.value is not None and worst.verdict != "inconclusive"
    text = f"{worst.verdict}{star} {worst.value:.1f}" if shown else worst.verdict
    text += " (simulated)" if worst.finding.simulated else ""
    return Toned(text, _TONES[worst.verdict])


def _totals(line: _Line, dates: list[date]) -> list[object]:
    counts = Counter(each.verdict for each in line.periods)
    missing = len(set(dates) - {each.start.date() for each in line.periods})
    text = "\n".join(filter(None, (line.watch, *line.notes)))
    return [line.label, counts["pass"], counts["fail"], counts["inconclusive"], missing, text]


def _period_rows(lines: list[_Line], is_sheet: bool) -> Iterator[tuple[str, list[object]]]:
    for line in lines:
        for period in line.periods:
            finding, figure, value = period.finding, period.finding.figure, period.value
            row: list[object] = [
                line.label,
                period.start if is_sheet else f"{period.start:%Y-%m-%d %H:%M}",
                period.verdict,
                None if value is None else Cell(f"{value:.1f}", round(value, 2)),
                figure and figure.limit,
                figure and figure.unit,
                period.reasons,
            ]
            yield (
                period.verdict,
                [*row, finding.provisional, finding.simulated] if is_sheet else row,
            )

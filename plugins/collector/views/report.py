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
_USUAL_SPAN = timedelta(14)
_DAYS_ACROSS = 7
_WORST_FIRST = ("fail", "inconclusive", "in progress", "pass")
_TONES: dict[str, Literal["good", "bad", "warning"]]
_TONES = {"pass": "good", "fail": "bad", "inconclusive": "warning"}
_KEY = (
    "Each sleep or shift stands under the day on which it began, in its station's time zone, and "
    "the worst is shown if there are several. It is judged from the collected rows and marks, with "
    "the facts of the station's present watch. An asterisk marks a provisional verdict. A day is "
    "empty if the log has occupied entries, and no occupied period began on it."
)


class _Period(NamedTuple):
    start: datetime
    verdict: str
    finding: Finding
    days: int

    @property
    def dates(self) -> list[date]:
        return [self.start.date() + timedelta(n) for n in range(self.days)]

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
    today: date
    watch: str = ""
    periods: list[_Period] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    label: str = ""
    unmeasured: set[date] = field(default_factory=set)
    rostered: bool = False

    def lacks(self, day: date) -> bool:
        """Whether a day has no data, though its night or shift is not still to come."""
        if day in self.unmeasured:
            return True
        # With a roster, every occupied period has a finding.
        due = day < self.today and not self.rostered
        return due and not any(day in each.dates for each in self.periods)


def write_report(
    options: CollectorOptions, fleet: list[Health], path: Path, since: str | None, until: str | None
) -> None:
    check_report_path(path)
    now, lines, days = time.time(), [], set[date]()
    with progress("Judging") as advance:
        for done, health in enumerate(fleet):
            advance(done / len(fleet))
            status = health.station.standing.status
            zone = parse_zone(status.timezone if status else "UTC")
            start = since or f"{_date(now, zone) - _USUAL_SPAN}"
            span = Span(
                parse_time(start, zone, now), parse_time(until, zone, now) if until else now
            )
            if not 0 < span.seconds <= _MOST_DAYS * _DAY:
                raise InputError(f"--to must be after --from, by at most {_MOST_DAYS} days.")
            if status or not days:
                days |= {_date(t, zone) for t in (span.start, span.end - 1)}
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
    lines, today = [], _date(now, zone)
    try:
        with tempfile.TemporaryDirectory(prefix="railnoised-") as folder:
            around = Span(span.start - _DAY, span.end + _DAY)
            with Record(record_of(options, station.name, around, Path(folder))) as record:
                for watch, found in judge_watches(record, span):
                    if isinstance(found, InputError):
                        lines.append(_Line(station.name, today, notes=[watch, str(found)]))
                    else:
                        lines.append(line := _Line(station.name, today, watch))
                        line.periods = [_period(s, f, zone, now) for s, f in found if _has_data(f)]
                        line.unmeasured = {
                            day
                            for s, f in found
                            if not _has_data(f)
                            for day in _period(s, f, zone, now).dates
                        }
                        line.rostered = any(
                            c.name == "occupied" for _, f in found for c in f.checks
                        )
    except (InputError, sqlite3.Error, OSError) as error:
        lines = [_Line(station.name, today, notes=[str(error)])]
    lines = lines or [_Line(station.name, today, notes=["It has no watch, so nothing is judged."])]
    for number, line in enumerate(lines, 1):
        line.label = f"{station.name} ({number})" if len(lines) > 1 else station.name
        if station.backlog:
            line.notes.append(
                f"{station.backlog:,} of its rows and log entries have not arrived, and may "
                "change a verdict."
            )
        if any(each.days > 1 for each in line.periods):
            line.notes.append(
                "Days without a break are judged as one period; give its watch `hours`."
            )
        if any(each.finding.simulated for each in line.periods):
            line.notes.append("Its data is simulated.")
    return lines


def _date(moment: float, zone: tzinfo) -> date:
    return datetime.fromtimestamp(moment, zone).date()


def _has_data(finding: Finding) -> bool:
    return bool(finding.left_out) or finding.values.get("coverage") != 0


def _period(span: Span, finding: Finding, zone: tzinfo, now: float) -> _Period:
    running = span.end > now and finding.verdict != "fail"
    verdict = "in progress" if running else finding.verdict
    days = max(round(span.seconds / _DAY), 1)
    return _Period(datetime.fromtimestamp(span.start, zone), verdict, finding, days)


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
        rows.append([line.label, *(_cell(by_day[day], line, day) for day in dates)])
    return Table(["Station", *(f"{day}" if is_sheet else f"{day:%a %b %d}" for day in dates)], rows)


def _cell(periods: list[_Period], line: _Line, day: date) -> object:
    if not line.watch:
        return "not judged"
    if not periods:
        longer = (f"see {each.start:%b %d}" for each in line.periods if day in each.dates)
        idle = "empty" if line.rostered and day < line.today else "-"
        return next(longer, "no data" if line.lacks(day) else idle)
    worst = min(periods, key=lambda each: (_WORST_FIRST.index(each.verdict), -(each.value or 0)))
    if worst.verdict == "pass" and line.lacks(day):
        return Toned("partly no data", "warning")
    if worst.verdict == "in progress":
        return worst.verdict
    star = "*" if worst.finding.provisional else ""
    shown = worst.value is not None and worst.verdict != "inconclusive"
    text = f"{worst.verdict}{star} {worst.value:.1f}" if shown else worst.verdict
    text += " (simulated)" if worst.finding.simulated else ""
    return Toned(text, _TONES[worst.verdict])


def _totals(line: _Line, dates: list[date]) -> list[object]:
    counts = Counter(each.verdict for each in line.periods)
    missing = sum(map(line.lacks, dates))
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

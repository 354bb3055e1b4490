"""What caused a dose: the tasks that the log names, and the loudest minutes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from railnoised import Series, Span, iso_time
from railnoised.steps import Measured, Period
from railnoised_plugins.rules.exposure.doses import level_over, row_doses
from railnoised_plugins.rules.exposure.spans import merged

_MINUTES_LISTED = 5


@dataclass(frozen=True)
class _Part:
    """Some of a shift's time. A task without a name is known by its number."""

    task: str | None
    seconds: float
    dose: float
    lmax: float | None
    start: str = ""


@dataclass(frozen=True)
class Causes:
    """The tasks and the loudest minutes of one instrument's data."""

    tasks: Sequence[_Part] = field(default_factory=list)
    minutes: Sequence[_Part] = field(default_factory=list)

    @classmethod
    def of(cls, period: Period, data: Measured) -> "Causes":
        labeled = list(_labeled(period))
        spans: dict[str | int, list[Span]] = defaultdict(list)
        for number, (name, span) in enumerate(labeled):
            spans[name or number].append(span)
        tasks = []
        for key, own in spans.items():
            rows = Series.joined([data.rows.during(span) for span in merged(own)])
            tasks.append(_part(key if isinstance(key, str) else None, rows, data.quantity))
        return cls(tasks, list(_loudest_minutes(period, data, labeled)))


def values(causes: Sequence[Causes], dose: float) -> dict[str, Any]:
    """Tasks of one name add up. Each share is of the whole `dose`."""
    tasks: dict[str, list[_Part]] = defaultdict(list)
    for part in (part for each in causes for part in each.tasks):
        tasks[part.task or f"Task {len(tasks) + 1}"].append(part)
    minutes = sorted((m for each in causes for m in each.minutes), key=lambda m: -round(m.dose, 9))
    return {
        "tasks": [{"task": name, **_summed(parts, dose)} for name, parts in tasks.items()],
        "loudest_minutes": [
            {"start": each.start, "task": each.task, **_summed([each], dose)}
            for each in minutes[:_MINUTES_LISTED]
        ],
    }


def _summed(parts: Sequence[_Part], whole: float) -> dict[str, Any]:
    seconds, dose = sum(each.seconds for each in parts), sum(each.dose for each in parts)
    return {
        "seconds": seconds,
        "dose": dose,
        "level": level_over(dose, seconds),
        "lmax": max((each.lmax for each in parts if each.lmax is not None), default=None),
        "share": dose / whole if whole else None,
    }


def _part(task: str | None, rows: Series, name: str, start: str = "") -> _Part:
    if not len(rows):
        return _Part(task, 0.0, 0.0, None, start)
    # The mean of a long row is no maximum.
    highs = np.where(rows.end - rows.start > 1.01, np.nan, rows[name])
    highs = np.where(np.isnan(rows["LASmax"]), highs, rows["LASmax"])
    lmax = float(highs.max())
    dose, seconds = float(row_doses(rows, name).sum()), float(rows.seconds.sum())
    return _Part(task, seconds, dose, lmax if lmax > 1 else None, start)


def _labeled(period: Period) -> Iterator[tuple[str, Span]]:
    """Each event that lasts. Typed ones without times lie end to end."""
    entries = period.labels if period.meter else [entry for entry, _ in period.events]
    lengths = {id(entry): seconds for entry, seconds in period.events}
    after = 0.0
    for entry in entries:
        start = after if entry.start is None else entry.start
        span = entry.span or Span(start, start + (lengths.get(id(entry)) or 0))
        after = span.end
        if span.seconds:
            yield " ".join(entry.note.split()), span


def _loudest_minutes(
    period: Period, data: Measured, labeled: Sequence[tuple[str, Span]]
) -> Iterator[_Part]:
    """The minutes on the clock with the most dose. Longer rows cannot tell which those are."""
    rows = data.rows
    if not (period.meter and len(rows)):
        return
    lengths = rows.end - rows.start
    if lengths[lengths > 60.01].sum() > lengths.sum() / 2:
        return
    # Rows of a minute need not begin on the minute.
    origin = rows.start[lengths.argmax()] % 60 if np.median(lengths) > 1.01 else 0
    minutes = ((rows.start - origin + 1e-3) // 60).astype(np.int64)
    doses = np.bincount(minutes - minutes[0], row_doses(rows, data.quantity) * (lengths <= 60.01))
    for number in np.argsort(-doses.round(9), kind="stable")[:_MINUTES_LISTED]:
        if doses[number]:
            own = rows.take(slice(*np.searchsorted(minutes, minutes[0] + number + np.r_[0, 1])))
            start = float((minutes[0] + number) * 60 + origin)
            during = [
                (span.seconds, name)
                for name, span in labeled
                if name and span.overlap(Span(start, start + 60))
            ]
            task = min(during)[1] if during else None
            yield _part(task, own, data.quantity, iso_time(start, period.evidence.zone))

"""A calendar as a matplotlib figure: months side by side, or for more a column to a week."""

import calendar
from datetime import date, timedelta

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from railnoised.report import palette
from railnoised.report.blocks import Calendar, Day

_MOST_MONTHS = 3
_WEEKS_WITH_FIGURES, _WEEKS_WITH_MARKS = 32, 110


def figure(heat: Calendar, width: float) -> Figure:
    months = sorted({day.replace(day=1) for day in heat.days})
    return _months(heat, months, width) if len(months) <= _MOST_MONTHS else _weeks(heat, width)


def _months(heat: Calendar, months: list[date], width: float) -> Figure:
    from_sunday = calendar.Calendar(calendar.SUNDAY)
    weeks = [from_sunday.monthdatescalendar(month.year, month.month) for month in months]
    rows = max(map(len, weeks)) + 1.5
    page = Figure((width, 0.3 * rows), dpi=72)
    axes = page.add_axes((0, 0, 1, 1), xlim=(-0.05, len(months) * 7.5 - 0.45), ylim=(rows, 0))
    axes.set_axis_off()
    size = 8 if len(months) == 1 else 6.5
    for index, (month, its_weeks) in enumerate(zip(months, weeks, strict=True)):
        left = index * 7.5
        axes.text(left, 0.7, f"{month:%B %Y}", weight="bold")
        for column, initial in enumerate("SMTWTFS"):
            axes.text(left + column + 0.5, 1.25, initial, ha="center", size=6, c=palette.MUTED)
        for row, week in enumerate(its_weeks):
            for column, day in enumerate(week):
                if day.month == month.month:
                    x, y, found = left + column, 1.4 + row, heat.days.get(day)
                    ink = _cell(axes, x, y, found)
                    axes.text(x + 0.06, y + 0.33, str(day.day), size=size - 1.5, c=ink)
                    if found:
                        _texts(axes, x, y, found, ink, size)
    return page


def _weeks(heat: Calendar, width: float) -> Figure:
    first, last = min(heat.days), max(heat.days)
    sunday = first - timedelta(first.isoweekday() % 7)
    weeks = (last - sunday).days // 7 + 1
    page = Figure((width, 2.2 if weeks <= _WEEKS_WITH_FIGURES else 1.4), dpi=72)
    axes = page.add_axes((0, 0, 1, 1), xlim=(-weeks / 35, weeks * 1.005), ylim=(7.05, -0.7))
    axes.set_axis_off()
    for row, initial in enumerate("SMTWTFS"):
        axes.text(-weeks / 70, row + 0.65, initial, ha="center", size=6, c=palette.MUTED)
    labeled = -weeks
    for offset in range((first - sunday).days, (last - sunday).days + 1):
        day, (x, y) = sunday + timedelta(offset), divmod(offset, 7)
        if (day == first or day.day == 1) and x - labeled > weeks / 14 and x < weeks * 0.94:
            axes.text(x, -0.2, f"{day:%b %Y}", size=6.5, weight="bold")
            labeled = x
        ink = _cell(axes, x, y, found := heat.days.get(day))
        if weeks <= _WEEKS_WITH_FIGURES:
            axes.text(x + 0.06, y + 0.33, str(day.day), size=4.5, c=ink)
        if found and weeks <= _WEEKS_WITH_FIGURES:
            _texts(axes, x, y, found, ink, 6)
        elif found and weeks <= _WEEKS_WITH_MARKS:
            axes.text(x + 0.5, y + 0.7, found.mark[:1], size=5, c=ink, ha="center", weight="bold")
    return page


def _cell(axes: Axes, left: float, top: float, day: Day | None) -> str:
    """Draw it, and give the color in which to write on it."""
    strength = 0.14 + 0.86 * day.depth if day else 0
    fill = palette.tint(palette.STRONG[day.tone], strength) if day else "white"
    axes.add_artist(Rectangle((left, top), 1, 1, fc=fill, ec=palette.RULE, lw=0.5))
    return "white" if strength > 0.68 else palette.INK if day else palette.MUTED


def _texts(axes: Axes, left: float, top: float, day: Day, ink: str, size: float) -> None:
    axes.text(left + 0.94, top + 0.33, day.mark, size=size - 1.5, c=ink, ha="right", weight="bold")
    axes.text(left + 0.5, top + 0.8, day.text, size=size, c=ink, ha="center")

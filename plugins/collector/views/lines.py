"""The lines of the fleet's dashboard. A state is always a word or a letter, never only a color."""

from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from rich.text import Text

from railnoised import printable
from railnoised_plugins.collector.health import Health
from railnoised_plugins.collector.stores.store import Recent
from railnoised_plugins.collector.views.listing import STYLES

NIGHTS = 14
LEGEND = "P pass  F fail  ? inconclusive  · none  (p, f: provisional)"
_WIDE = 110
# Each heading with its width, in a narrow and in a wide terminal. The name takes the rest.
_COLUMNS = {
    "Contact": (8, 8),
    "Level": (5, 5),
    "Now": (12, 19),
    f"{NIGHTS} days": (NIGHTS, NIGHTS),
    "Disk": (4, 4),
    "Clock": (5, 5),
    "Ver.": (5, 9),
    "Cert": (4, 4),
}
_LONGEST_NAME = 24
_WORST_FIRST = "Ff?pP"
_LETTERS = {"pass": "P", "fail": "F"}
_LETTER_STYLES = {"P": "green", "p": "green", "F": "bold red", "f": "red", "?": "yellow"}
_LEVEL_SLACK = 900  # some instruments give a row only this often


def heading(width: int) -> Text:
    cells = [Text(each) for each in ("", "Station", *_COLUMNS, "Needs attention")]
    line = _joined(cells, width)
    line.stylize("bold")
    return line


def station_line(health: Health, recent: Recent | None, width: int) -> Text:
    """What a lost station last said of its disk or clock is not shown as if it held now."""
    known = health.station.standing.status
    status = None if health.doubt else known
    alerts = {alert.type for alert in status.alerts} if status else set()
    synchronized = False if "clock" in alerts else status.synchronized if status else None
    clock = {True: Text("ok", "green"), False: Text("off", "yellow"), None: Text("?", "dim")}
    concerns = health.concerns
    cells = [
        Text("!", "bold red" if health.rank < 3 else "bold yellow") if concerns else Text(),
        Text(printable(health.station.name)),
        _contact(health),
        _level(health, recent),
        _now(health, width),
        _nights(health, recent.results) if recent else Text(),
        _days(status.disk_days if status else None, "disk" in alerts),
        clock[synchronized],
        Text(printable(known.version)) if known and known.version else Text("?", "dim"),
        _days(status.certificate_days if status else None, "certificate" in alerts),
        Text(printable(concerns[0] if concerns else ""), "red"),
    ]
    return _joined(cells, width)


def brief_time(seconds: float) -> str:
    for unit, length in (("y", 365 * 86400), ("d", 86400), ("h", 3600), ("m", 60)):
        if seconds >= 2 * length:
            return f"{seconds // length:.0f}{unit}"
    return f"{max(seconds, 0):.0f}s"


def _joined(cells: list[Text], width: int) -> Text:
    widths = [each[width >= _WIDE] for each in _COLUMNS.values()]
    spare = width - 2 - sum(each + 1 for each in widths)
    name = min(max(spare, 8), _LONGEST_NAME)
    rest = spare - name - 1
    line = Text()
    for cell, room in zip(cells, [1, name, *widths, rest], strict=True):
        if cell is not cells[-1] or rest >= 15:
            cell.truncate(room, overflow="ellipsis", pad=True)
            line.append_text(cell).append(" ")
    line.truncate(width, overflow="crop", pad=True)
    return line


def _contact(health: Health) -> Text:
    if health.age is None:
        return Text("never", "bold red")
    if health.state == "online":
        return Text(brief_time(health.age), "yellow" if health.doubt else "green")
    word = "off" if health.state == "offline" else "lost"
    return Text(f"{word} {brief_time(health.age)}", "bold red")


def _level(health: Health, recent: Recent | None) -> Text:
    if health.doubt or not (recent and recent.level):
        return Text("    -", "dim")
    level, end = recent.level
    slack = health.allowed_silence if health.problems else _LEVEL_SLACK
    return Text(f"{level:5.1f}") if health.now - end < slack else Text("    -", "dim")


def _now(health: Health, width: int) -> Text:
    if health.doubt:
        return Text("unknown", "red")
    order = [
        "fail",
        "heading over",
        "in doubt",
        "inconclusive",
        "no finding",
        "in progress",
        "pass",
        "empty",
    ]
    words = [((health.standing(w) or "no finding").partition(" (")[0], w) for w in health.watches]
    if not words:
        return Text("no watch", "dim")
    word, watch = min(words, key=lambda each: order.index(each[0]) if each[0] in order else 0)
    figure = f" {watch.projected:.1f}" if watch.projected is not None and width >= _WIDE else ""
    return Text(printable(word) + figure, STYLES.get(word, "yellow"))


def _nights(health: Health, results: list[dict[str, Any]]) -> Text:
    """A letter for each day on which a period ended, and the worst if several did."""
    status = health.station.standing.status
    zone = ZoneInfo(status.timezone if status else "UTC")
    letters: dict[date, str] = {}
    for result in {str(each.get("key")): each for each in results}.values():
        end = result.get("end")
        recent = isinstance(end, int | float) and abs(end - health.now) < (NIGHTS + 1) * 86400
        if end and recent and not result.get("empty"):
            letter = _LETTERS.get(str(result.get("verdict")), "?")
            letter = letter.lower() if result.get("provisional") else letter
            day = datetime.fromtimestamp(end, zone).date()
            letters[day] = min(letter, letters.get(day, "P"), key=_WORST_FIRST.index)
    today = datetime.fromtimestamp(health.now, zone).date()
    row = [letters.get(today - timedelta(back), "·") for back in reversed(range(NIGHTS))]
    return Text.assemble(*((letter, _LETTER_STYLES.get(letter, "dim")) for letter in row))


def _days(days: float | None, is_alert: bool) -> Text:
    if days is None:
        return Text("due", "red") if is_alert else Text("?", "dim")
    text = "past" if days < 0 else f"{days:.0f}d" if days < 999 else f"{min(days // 365, 99):.0f}y"
    return Text(text, "bold red" if is_alert else "")

"""The messages: a sentence or two, with the station's name and the time."""

import textwrap
from collections.abc import Sequence
from datetime import datetime

from railnoised import Event, Feed, Record, Span, printable
from railnoised_plugins.outputs.notify.outbox import Notice

_DAY = 86400
_LONGEST_TITLE = 100
_LONGEST_MESSAGE = 1200
_MOST_LINES = 20


def of_alert(event: Event, record: Record) -> Notice:
    station = str(event.data.get("station") or record.name)
    word, tone = ("ALERT", "failure") if event.kind == "alert" else ("Cleared", "success")
    text = _line(f"{word} at {station}: {event.message}")
    when = datetime.fromtimestamp(event.time, record.zone)
    title = textwrap.shorten(text, _LONGEST_TITLE, placeholder="...")
    key = f"{station}/{event.data.get('key')}"
    return Notice(key, title, f"{text} ({when:%b %d, %H:%M:%S %Z})", tone)


def together(notices: Sequence[Notice], name: str) -> Notice:
    if len(notices) == 1:
        return notices[0]
    tone = "failure" if any(each.tone == "failure" for each in notices) else "info"
    title = _line(f"{len(notices)} messages from {name}")
    return Notice("", title, "\n\n".join(each.body for each in notices), tone)


def summary(feed: Feed, now: float) -> Notice:
    """How the station is, its results of the last day, and the chain value that covers them."""
    record, status = feed.record, feed.status()
    standing = [  # a collector's problems already name each of its stations
        each["message"]
        for each in status["alerts"]
        if each["type"] != "result" and not each.get("station")
    ]
    troubles = list(dict.fromkeys([*status["problems"], *standing]))
    results = {
        (each.data.get("station"), each.data.get("key")): each
        for each in record.events(Span(now - _DAY, now + 1), ["result"])
    }
    judged = (each.data for each in results.values() if not each.data.get("empty"))
    passed = all(each.get("verdict") == "pass" for each in judged)
    state = "is running" if passed and not troubles else "needs attention"
    when = datetime.fromtimestamp(now, record.zone)
    title = _line(f"Summary for {when:%b %d}: {record.name} {state}.")
    lines = [*status.get("summary", []), *troubles] + [
        f"{station}: {each.message}" if station else each.message
        for (station, _), each in results.items()
    ]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"There are {len(lines) - _MOST_LINES} more lines like these."]
    if status.get("watches") and not results:
        lines.append("No sleep or shift was judged in the last 24 hours.")
        in_use = [each for each in status["watches"] if not each.get("empty")]
        if not all(each.get("facts", {}).get("hours") for each in in_use):
            lines.append("A watch needs `hours` if its meter logs around the clock.")
    # A roster that has run out must not look like a run of quiet nights.
    lines += [
        f"{each['title']} judges nothing, because the log has the quarters empty."
        for each in status.get("watches", ())
        if each.get("empty") and not each["finding"]
    ]
    if seal := record.newest_seal():
        lines.append(f"The newest chain value, of seal {seal.id}, is {seal.chain}.")
    return Notice("summary", title, "\n".join([title, *map(_line, lines)]), "info")


def of_test(name: str) -> Notice:
    text = _line(f"Test from {name}: its alerts will arrive here.")
    return Notice("test", text, text, "info")


def _line(text: str) -> str:
    return printable(" ".join(text.split()))[:_LONGEST_MESSAGE]

"""The stations as `railnoised fleet` shows them."""

import re
from typing import Any

from rich.table import Table
from rich.text import Text

from railnoised import duration_text, iso_time, printable
from railnoised.commands import table
from railnoised_plugins.collector.sync_state import CollectedStation

_SILENT_AFTER = 600
_STYLES = {"online": "green", "pass": "green", "inconclusive": "yellow", "silent": "yellow"}
_STYLES |= {"offline": "red", "fail": "red"}


def describe(station: CollectedStation, now: float) -> dict[str, Any]:
    standing, status = station.standing, station.standing.status
    # A broker that has been restarted may still hold the word of a station that is long gone.
    heard = station.contact is not None and now - station.contact < _SILENT_AFTER
    reported = status.model_dump() if status else {}
    return {
        "station": station.name,
        "state": "offline" if standing.online is False else "online" if heard else "silent",
        "last_contact": station.contact and iso_time(station.contact),
        "backlog": station.backlog,
        "status_time": reported.get("time"),
        "healthy": reported.get("healthy"),
        **{key: reported.get(key, []) for key in ("problems", "alerts", "watches")},
        "rejected": standing.rejected,
        "last_rejection": standing.last_rejection,
    }


def fleet_table(stations: list[CollectedStation], now: float) -> Table:
    headings = ["Station", "State", "Contact", "Backlog", "Verdicts", "Alerts"]
    return table(headings, [_row(station, now) for station in stations], right=["Backlog"])


def _row(station: CollectedStation, now: float) -> list[str | Text]:
    fields = describe(station, now)
    messages = [alert["message"] for alert in fields["alerts"]] or fields["problems"]
    # The first sentence says what is wrong; remedies would fill the screen.
    notes = [re.split(r"(?<=\.) (?=[A-Z])", message)[0] for message in messages]
    if fields["rejected"]:
        notes.append(f"Messages skipped: {fields['rejected']}.")
    age = station.contact and max(round(now - station.contact), 0)
    return [
        station.name,
        Text(fields["state"], _STYLES[fields["state"]]),
        "never" if age is None else f"{duration_text(age)} ago",
        "?" if fields["backlog"] is None else f"{fields['backlog']:,}",
        Text("\n").join(map(_verdict, fields["watches"])) or "-",
        Text("\n".join(map(printable, notes)) or "-"),
    ]


def _verdict(watch: dict[str, Any]) -> Text:
    verdict = watch["verdict"] or "no finding"
    return Text.assemble(
        printable(f"{watch['rule']}: "),
        (printable(verdict), _STYLES.get(verdict, "")),
        " (provisional)" if watch["provisional"] else "",
    )

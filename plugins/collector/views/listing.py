"""The stations as `railnoised fleet` lists them."""

import re
from typing import Any

from rich.table import Table
from rich.text import Text

from railnoised import duration_text, iso_time, printable
from railnoised.commands import table
from railnoised_plugins.collector.health import Health
from railnoised_plugins.mqtt.protocol.notices import WatchStatus

STYLES = {"online": "green", "pass": "green", "in progress": "", "no finding": "", "empty": ""}
STYLES |= {"offline": "red", "silent": "red", "fail": "red"}
_DETAILS = ("version", "synchronized", "disk_days", "certificate_days")


def describe(health: Health) -> dict[str, Any]:
    station, standing = health.station, health.station.standing
    reported = standing.status.model_dump() if standing.status else {}
    return {
        "station": station.name,
        "state": health.state,
        "last_contact": station.contact and iso_time(station.contact),
        "backlog": station.backlog,
        "status_time": reported.get("time"),
        "healthy": not health.problems,
        "problems": health.problems,
        "alerts": reported.get("alerts", []),
        "watches": [w.model_dump() | {"standing": health.standing(w)} for w in health.watches],
        **{key: reported.get(key) for key in _DETAILS},
        "rejected": standing.rejected,
        "last_rejection": standing.last_rejection,
    }


def fleet_table(fleet: list[Health]) -> Table:
    headings = ["Station", "State", "Contact", "Backlog", "Verdicts", "Alerts"]
    return table(headings, map(_row, fleet), right=["Backlog"])


def _row(health: Health) -> list[str | Text]:
    station, age = health.station, health.age
    # The first sentence says what is wrong; remedies would fill the screen.
    notes = [re.split(r"(?<=\.) (?=[A-Z])", message)[0] for message in health.concerns]
    if health.state != "online" and not station.fault:
        del notes[0]  # the state says so
    if station.standing.rejected:
        notes.append(f"Messages skipped: {station.standing.rejected}.")
    return [
        station.name,
        Text(health.state, STYLES[health.state]),
        "never" if age is None else f"{duration_text(max(round(age), 0))} ago",
        "?" if station.backlog is None else f"{station.backlog:,}",
        Text("\n").join(_verdict(health, watch) for watch in health.watches) or "-",
        Text("\n".join(map(printable, dict.fromkeys(notes))) or "-"),
    ]


def _verdict(health: Health, watch: WatchStatus) -> Text:
    word = health.standing(watch) or "no finding"
    return Text.assemble(
        printable(f"{health.title(watch)}: "),
        (printable(word), STYLES.get(word, "yellow")),
        " (provisional)" if watch.provisional and word == watch.verdict else "",
    )

"""`railnoised status`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from railnoised.commands import console, fields, print_json
from railnoised.model.text import printable
from railnoised.operations.field_log.equipment import time_left
from railnoised.operations.judging.finding_json import watch_standing
from railnoised.operations.status import status


@click.command()
@click.argument("record_path", metavar="RECORD", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(record_path: Path, as_json: bool) -> None:
    """Show a station's instruments, equipment, watches, alerts, clock and disk.

    The exit status is 1 when it is unhealthy: no daemon, a silent instrument, a watch or an
    output with a fault, or trouble with the disk.
    """
    state = status(record_path)
    if as_json:
        print_json(state)
    else:
        word, color = ("healthy", "green") if state["healthy"] else ("UNHEALTHY", "red")
        click.echo(f"{printable(state['station'])}: {click.style(word, fg=color, bold=True)}")
        console().print(fields(_lines(state), indent=2))
    sys.exit(0 if state["healthy"] else 1)


def _lines(state: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for problem in state["problems"]:
        yield "problem", problem
    if state["running"]:
        yield "daemon", f"running since {_time(state['started'])}, pid {state['pid']}"
        yield "clock", "synchronized" if state["clock"]["synchronised"] else "NOT synchronized"
    days = state["disk"]["days_left"]
    lasts = "" if days is None else f", {days:,.0f} days of logging"
    yield "disk", f"{state['disk']['free_bytes'] / 1e9:,.1f} GB free{lasts}"
    for each in state["instruments"]:
        last = (
            f"last reading {_time(each['last_reading'])}" if each["last_reading"] else "no reading"
        )
        condition = "state unknown" if each["state"] == "unknown" else each["state"]
        parts = (condition, last, each["identity"] or each["driver"])
        yield "instrument", f"{each['name']}: {', '.join(filter(None, parts))}"
    for each in state["equipment"] or ():
        left = "" if each["days_left"] is None else f"; {time_left(each['days_left'])}"
        yield "equipment", ": ".join(filter(None, (each["instrument"], each["description"] + left)))
    for each in state["watches"]:
        # A daemon that was started before an upgrade gives no title.
        title = each.get("title") or " on ".join(filter(None, (each["rule"], each["instrument"])))
        yield "watch", f"{title}: {_watch(each['finding'], state, each.get('empty', False))}"
    for each in state["outputs"]:
        yield "output", f"{each['name']}: {'not delivering' if each['problem'] else 'running'}"
    for each in state["equipment"] or ():
        if each["warning"]:
            yield "warning", each["warning"]
    for alert in state["alerts"]:
        # The warning says the same, and is up to date when no daemon is there to clear an alert.
        if alert["type"] != "certificate" or state["equipment"] is None:
            yield "alert", f"since {_time(alert['since'])}: {alert['message']}"


def _watch(finding: dict[str, Any] | None, state: dict[str, Any], empty: bool) -> str:
    if not finding:
        return "the quarters are empty, so nothing is judged" if empty else "no result yet"
    lines = finding.get("outlook", {}).get("lines", ())
    figures = [f"{label} {text}" for label, text in lines]
    words = [
        watch_standing(finding, state),
        *(w for w in ("provisional", "simulated") if finding[w]),
    ]
    return "; ".join(
        [finding["subject"], ", ".join(words), *figures, *(["now empty"] if empty else [])]
    )


def _time(iso: str) -> str:
    return iso[:19].replace("T", " ")

"""`railnoised status`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from railnoised.commands import print_json
from railnoised.model.text import printable
from railnoised.operations.status import status
from railnoised.record.reader import Record


@click.command()
@click.argument("record_path", metavar="RECORD", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(record_path: Path, as_json: bool) -> None:
    """Show a station's instruments, watches, alerts, clock and disk.

    The exit status is 1 when it is unhealthy: no daemon, a silent instrument, a watch or an
    output with a fault, or trouble with the disk.
    """
    with Record(record_path) as record:
        state = status(record)
    if as_json:
        print_json(state)
    else:
        word, colour = ("healthy", "green") if state["healthy"] else ("UNHEALTHY", "red")
        click.echo(f"{printable(state['station'])}: {click.style(word, fg=colour, bold=True)}")
        for label, text in _lines(state):
            click.echo(f"  {label:<10}  {printable(text)}")
    sys.exit(0 if state["healthy"] else 1)


def _lines(state: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for problem in state["problems"]:
        yield "problem", problem
    if state["running"]:
        yield "daemon", f"running since {_time(state['started'])}, pid {state['pid']}"
        yield "clock", "synchronised" if state["clock"]["synchronised"] else "NOT synchronised"
    days = state["disk"]["days_left"]
    lasts = "" if days is None else f", {days:,.0f} days of logging"
    yield "disk", f"{state['disk']['free_bytes'] / 1e9:,.1f} GB free{lasts}"
    for each in state["instruments"]:
        last = (
            f"last reading {_time(each['last_reading'])}" if each["last_reading"] else "no reading"
        )
        parts = (each["state"], last, each["identity"] or each["driver"])
        yield "instrument", f"{each['name']}: {', '.join(filter(None, parts))}"
    for each in state["watches"]:
        yield "watch", f"{each['rule']}: {_watch(each['finding'])}"
    for each in state["outputs"]:
        yield "output", f"{each['name']}: {'not delivering' if each['problem'] else 'running'}"
    for alert in state["alerts"]:
        yield "alert", f"since {_time(alert['since'])}: {alert['message']}"


def _watch(finding: dict[str, Any] | None) -> str:
    if not finding:
        return "no result yet"
    lines = finding.get("outlook", {}).get("lines", ())
    figures = [f"{label} {text}" for label, text in lines]
    return "; ".join([finding["subject"], finding["verdict"], *figures])


def _time(iso: str) -> str:
    return iso[:19].replace("T", " ")

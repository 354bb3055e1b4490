"""`railnoised tui`."""

import os
import sys
from pathlib import Path

import click

from railnoised.model.errors import InputError


@click.command()
@click.argument("record", type=click.Path(path_type=Path))
@click.option(
    "--author", help="The author of marks. The default is RAILNOISED_AUTHOR or your login name."
)
def command(record: Path, author: str | None) -> None:
    """Open the dashboard on a record, whether or not a daemon is logging to it.

    Given a collector's .toml file instead, it opens the dashboard of that fleet.

    Closing it does not affect logging. Press ? in the dashboard to see its keys.
    """
    if record.suffix.lower() == ".toml":
        from railnoised.plugin.registry import Registry

        if author:
            os.environ["RAILNOISED_AUTHOR"] = author  # for the stations' own dashboards
        fleet = Registry().load("command", "fleet")
        click.get_current_context().invoke(fleet, file=record, tui=True)
        return
    from railnoised.operations.field_log.store import default_author
    from railnoised.tui.app import Dashboard
    from railnoised.tui.shell.hangup import leave_with_terminal

    dashboard = Dashboard(record, author=author or default_author())
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError(
            "The dashboard needs a terminal; use `ssh -t`, or `railnoised status` in a script."
        )
    leave_with_terminal(dashboard.exit)
    dashboard.run()
    if dashboard.return_code:
        raise click.exceptions.Exit(2)  # Textual's 1 would here mean "fail"

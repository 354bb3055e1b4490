"""`railnoised plugins`: what is installed, and the start of a new plugin."""

from pathlib import Path
from typing import Any

import click

from railnoised.commands import console, print_json, warn
from railnoised.model.errors import InputError
from railnoised.model.text import printable
from railnoised.plugin.registry import KINDS, Offer, Registry


@click.group(invoke_without_command=True, subcommand_metavar="[new NAME]")
@click.option("--json", "as_json", is_flag=True, help="Print a list of objects.")
@click.pass_context
def command(context: click.Context, as_json: bool) -> None:
    """List the drivers, rules, importers, outputs, commands and screens that are installed."""
    if context.invoked_subcommand:
        return
    registry = Registry()
    for problem in registry.problems:
        warn(problem)
    offers = [_described(offer) for kind in KINDS for offer in registry.offers(kind)]
    if as_json:
        print_json(offers)
        return
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for heading in ("kind", "name", "package"):
        table.add_column(heading, no_wrap=True)
    table.add_column("summary", overflow="fold")
    for each in offers:
        cells = (each["kind"], each["name"], each["package"], each["problem"] or each["summary"])
        table.add_row(*map(printable, cells))
    console().print(table)


def _described(offer: Offer) -> dict[str, Any]:
    summary, problem = offer.summary, None
    try:
        offer.load()
        summary = offer.describe()
    except InputError as error:
        problem = str(error)
    return {
        "kind": offer.kind,
        "name": offer.name,
        "summary": summary,
        "package": offer.package,
        "version": offer.version,
        "problem": problem,
    }


@command.command()
@click.argument("name")
def new(name: str) -> None:
    """Write a working driver package, with its emulator and tests, in railnoised-NAME."""
    from railnoised.cli.authoring.new_plugin import write_package

    folder = write_package(name, Path(), Registry())
    click.echo(folder)
    warn(
        f"Install it with `pip install -e './{folder}[test]'`, and test it with `pytest {folder}`."
    )

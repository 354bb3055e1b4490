"""`railnoised plugins`: what is installed, and the start of a new plugin."""

from pathlib import Path
from typing import Any

import click

from railnoised.commands import console, print_json, table, warn
from railnoised.model.errors import InputError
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
    keys = ["kind", "name", "package"]
    rows = [[*(each[key] for key in keys), each["problem"] or each["summary"]] for each in offers]
    console().print(table([*keys, "summary"], rows, whole=keys))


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

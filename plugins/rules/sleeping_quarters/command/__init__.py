"""`railnoised attribute`."""

import sys
from pathlib import Path

import click

from railnoised import InputError, plural
from railnoised.commands import SourceOptions, open_source, print_json, source_options, warn
from railnoised_plugins.rules.sleeping_quarters.command import formats
from railnoised_plugins.rules.sleeping_quarters.command.summary import Summary

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("source", metavar="RECORD", type=_PATH)
@click.option("--outside", metavar="NAME", help="The meter outside, on the side of the tracks.")
@click.option("--output", "-o", type=_PATH, metavar="SHEET.toml", help="Write the sheet here.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@source_options()
def command(
    source: Path, outside: str | None, output: Path | None, as_json: bool, options: SourceOptions
) -> None:
    """Propose whose noise each sound in sleeping quarters was, for a person to confirm.

    The evidence is a meter outside, beams, a dispatcher's `sound` entries, a contact on the
    furnace, and any steady level that switches on and off. Sound that has no entry counts against
    the railroad. A terminal gets a summary, and a pipe gets the sheet.

    \b
      railnoised attribute camp.db --instrument bed --outside yard --output sounds.toml
      railnoised evaluate sleeping-quarters camp.db --instrument bed --sheet sounds.toml
    """
    if output:
        _check_unused(output)
    with open_source(source, options) as evidence:
        summary = Summary.of(evidence, source, outside)
    if output:
        _write(output, formats.sheet(summary, source, output))
    if as_json:
        print_json(formats.as_json(summary))
    elif sys.stdout.isatty():
        formats.show(summary, source, output)
    else:
        if not output:
            click.echo(formats.sheet(summary, source, None), nl=False)
        count = plural(len(summary.proposals.entries), "sound")
        for sentence in (*summary.notes, f"Proposed {count} in {summary.instrument}."):
            warn(sentence)


def _check_unused(path: Path) -> None:
    """Before the work, which takes seconds."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file.")
    if path.is_file():
        raise InputError(f"{path} exists, and may hold your confirmations; use another name.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist; create it first.")


def _write(path: Path, text: str) -> None:
    is_device, made = path.exists() and not path.is_file(), False
    try:
        with path.open("w" if is_device else "x", encoding="utf-8") as file:
            made = not is_device
            file.write(text)
    except OSError as error:
        if made:  # half a sheet might still be read, as if it were whole
            path.unlink()
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None

"""One document for each result: printed without its plots, or written whole as a report."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from railnoised import printable
from railnoised.commands import console, fields, print_json, table, warn
from railnoised.report import (
    Axis,
    Document,
    Fields,
    Heading,
    Paragraph,
    Plot,
    Signature,
    Table,
    check_report_path,
)
from railnoised_plugins.analyses.shared.command_options import Command
from railnoised_plugins.analyses.shared.values import MISSING, hertz_label

Block = Heading | Paragraph | Fields | Table | Plot | Signature


def result_options(command: Command) -> Command:
    """Add `--json` and `--report`, which arrive as `as_json` and `report`."""

    def writable(_context: object, _option: object, path: Path | None) -> Path | None:
        if path:
            check_report_path(path)
        return path

    command = click.option(
        "--report",
        type=click.Path(path_type=Path),
        callback=writable,
        metavar="FILE",
        help="Also write a report with plots, as .html or .pdf.",
    )(command)
    return click.option("--json", "as_json", is_flag=True, help="Print JSON.")(command)


def present(
    document: Document, data: Any, as_json: bool, report: Path | None, notes: Iterable[str] = ()
) -> None:
    """`notes` are in the document. Beside JSON, they go to standard error."""
    if report:
        for warning in document.write(report):
            warn(warning)
    if as_json:
        for note in notes:
            warn(note)
        print_json(data)
    else:
        print_document(document)


def print_document(document: Document) -> None:
    terminal = console()
    title = ": ".join(filter(None, (document.title, document.subtitle)))
    terminal.print(printable(title), style="bold")
    for block in document.blocks:
        if isinstance(block, Heading):
            terminal.print(f"\n{printable(block.text)}", style="bold")
        elif isinstance(block, Paragraph) and not block.small:
            terminal.print(f"\n{printable(block.text)}")
        elif isinstance(block, Fields | Table):
            with terminal.capture() as grid:
                terminal.print(_grid(block))
            click.echo("\n".join(["", *map(str.rstrip, grid.get().splitlines())]), color=True)


def frequency_axis(hertz: Iterable[float]) -> Axis:
    """A logarithmic axis with a tick at each octave, or at each band if there are few."""
    bands = [float(each) for each in hertz]
    octaves = [each for each in bands if each in _OCTAVES]
    ticks = {each: hertz_label(each) for each in (octaves if len(octaves) > 3 else bands)}
    return Axis("Frequency, Hz", "log", ticks=ticks, range=(bands[0] / 1.15, bands[-1] * 1.15))


_OCTAVES = (1, 2, 4, 8, 16, 31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 16000)


def _grid(block: Fields | Table) -> Any:
    from rich import box

    if isinstance(block, Fields):
        return fields((label, str(value)) for label, value in block.pairs)
    rows = [list(map(str, row)) for row in block.rows]
    numeric = [
        name
        for index, name in enumerate(block.columns)
        if all(row[index].lstrip("+-")[:1] in f"0123456789{MISSING}" for row in rows)
    ]
    # In a narrow terminal, columns that can break at a space give way first.
    words = [
        name
        for index, name in enumerate(block.columns)
        if name not in numeric and all(" " not in row[index] for row in rows)
    ]
    style = {"box": box.SIMPLE_HEAD, "show_edge": False, "collapse_padding": True}
    return table(block.columns, rows, right=numeric, whole=words, **style)

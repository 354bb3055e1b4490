"""Results go to standard output; progress and warnings go to standard error."""

import json
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TextIO, cast

import click

from railnoised.model.text import printable
from railnoised.record.json_values import plain

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text


def console(*, stderr: bool = False) -> "Console":
    """A rich console that takes text as text. Pass other people's through `printable` first."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    if stream.isatty():
        return Console(stderr=stderr, markup=False, emoji=False, highlight=False)

    class Piped(Console):
        """A console that leaves a broken pipe to the command line."""

        def on_broken_pipe(self) -> None:
            raise BrokenPipeError  # rich would exit with 1, which is the verdict "fail"

    # A pipe gets whole lines, for grep and for the next program.
    trimmed = cast(TextIO, _Trimmed(stream))
    return Piped(file=trimmed, markup=False, emoji=False, highlight=False, width=1000)


class _Trimmed:
    """A stream that drops the spaces with which tables pad their lines."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        *lines, rest = text.split("\n")
        return self._stream.write("".join(f"{line.rstrip(' ')}\n" for line in lines) + rest)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def table(
    headings: Sequence[str],
    rows: Iterable[Sequence["str | Text"]],
    *,
    right: Collection[str] = (),
    whole: Collection[str] = (),
    **style: Any,
) -> "Table":
    """A table for `console().print`. Strings are made printable, and rich's `Text` is kept as is.

    The columns named in `right` are right-aligned, and those in `whole` are never wrapped. The
    rest are wrapped, not cut short, in a narrow terminal. `style` is passed to rich's `Table`.
    """
    from rich.table import Table

    shown = Table(**{"box": None, "pad_edge": False, **style})
    for heading in headings:
        shown.add_column(
            printable(heading),
            justify="right" if heading in right else "left",
            overflow="fold",
            no_wrap=heading in whole,
        )
    for row in rows:
        shown.add_row(*(printable(cell) if isinstance(cell, str) else cell for cell in row))
    return shown


def fields(pairs: Iterable[tuple[str, str]], *, indent: int = 0) -> "Table":
    """Labels with their values lined up beside them, for `console().print`."""
    rows = ((" " * indent + label, value) for label, value in pairs)
    shown = table(("label", "value"), rows, whole=["label"], show_header=False)
    shown.columns[0].style = "dim"
    return shown


def print_json(value: Any) -> None:
    """Print as JSON, with null for NaN."""
    click.echo(json.dumps(plain(value), indent=2))


def warn(sentence: str) -> None:
    """Write a sentence to standard error."""
    click.echo(printable(sentence), err=True)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done, from 0 to 1. Only a terminal gets a bar."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn())
    with Progress(
        *columns, console=console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(printable(label), total=1)
        yield lambda share: bar.update(task, completed=share)

"""The command line. A command's module is imported only when that command runs."""

import io
import os
import sqlite3
import sys
from functools import cache
from importlib import import_module
from typing import Any, cast

import click

from railnoised.model.errors import InputError, InstrumentError, suggestion
from railnoised.model.text import abridged, printable
from railnoised.plugin.registry import Registry

BAD_INPUT = 2
# As a shell reports the signals. Neither may be taken for a verdict.
_INTERRUPTED = 130
_BROKEN_PIPE = 141

_COMMANDS = {
    "init": ("station.init", "Write a station file for the instruments that are plugged in."),
    "check": ("station.check", "Validate a station file and show one reading per instrument."),
    "run": ("station.run", "Log from a station's instruments."),
    "status": ("station.status", "Show whether a station is logging and healthy."),
    "tui": ("station.tui", "Open the dashboard."),
    "mark": ("record.mark", "Add a calibration, event, exclusion or note to the field log."),
    "marks": ("record.marks", "List the field log."),
    "import": ("record.import_", "Store meters' files and recordings in a record."),
    "levels": ("record.levels", "Summarize levels over a span, or by period."),
    "events": ("rules.events", "Find candidate events and write them as a sheet."),
    "evaluate": ("rules.evaluate", "Judge data against a regulation."),
    "export": ("record.export", "Write rows as CSV, JSON or a workbook."),
    "verify": ("record.verify", "Check that nothing sealed has changed."),
    "backup": ("record.backup", "Copy a record, even while it is being written."),
    "extract": ("record.extract", "Copy a span, with all that bears on it, into a new record."),
    "archive": ("record.archive", "Put a record aside, and go on logging in a new one."),
    "plugins": ("authoring.plugins", "List the plugins, or start a new one."),
    "emulate": ("authoring.emulate", "Serve an emulated instrument and print its port."),
}


@cache
def _registry() -> Registry:
    return Registry()


class _Commands(click.Group):
    """The group of all commands, which loads each on demand and turns errors into messages."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        offered = [offer.name for offer in _registry().offers("command")]
        return list(dict.fromkeys([*_COMMANDS, *offered]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _COMMANDS:
            module, _ = _COMMANDS[cmd_name]
            found = import_module(f"railnoised.cli.{module}").command
        elif cmd_name in (known := self.list_commands(ctx)):
            found = _registry().load("command", cmd_name)
        elif ctx.resilient_parsing:
            return None
        else:
            raise InputError(f"There is no command '{cmd_name}'; {suggestion(cmd_name, known)}")
        return cast(click.Command, found)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        _, command, rest = super().resolve_command(ctx, args)
        return args[0], command, rest

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])
        with formatter.section("Commands from plugins"):
            offers = _registry().offers("command")
            formatter.write_dl([(printable(each.name), printable(each.summary)) for each in offers])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, InstrumentError) as error:
            problem = str(error)
        except sqlite3.DatabaseError as error:
            problem = (
                f"The record cannot be used ({error}); check the free space, then run "
                "`railnoised verify`."
            )
            if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_CORRUPT:
                problem = (
                    f"The record is damaged ({error}); `railnoised verify` says where, and "
                    "`railnoised extract` saves all that can be read."
                )
        except BrokenPipeError:
            # The reader has what it wanted. Python must not try to flush to it again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(_BROKEN_PIPE)
        except OSError as error:
            problem = f"{error.filename or 'A file'} cannot be used: {error.strerror or error}."
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)
        click.echo(f"Error: {printable(abridged(problem))}", err=True)
        raise click.exceptions.Exit(BAD_INPUT)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done or pass, 1 fail or damage, 2 bad usage or input, 3 inconclusive.",
)
@click.version_option(package_name="railnoised")
def railnoised() -> None:
    """Log sound levels every second, and judge them against the US railroad noise regulations.

    Start with `railnoised demo`.
    """


def main() -> None:
    # The matrices here are small: BLAS threads would only cost start-up time and idle CPU.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the locale lacks
    try:
        railnoised(prog_name="railnoised")
    except Exception as error:
        if os.environ.get("RAILNOISED_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        click.echo(
            f"Error: railnoised or a plugin has a fault ({type(error).__name__}: "
            f"{printable(error)}); set RAILNOISED_DEBUG=1 to see where.",
            err=True,
        )
        sys.exit(BAD_INPUT)

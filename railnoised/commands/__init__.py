"""The kit for commands, built-in or from a plugin: shared options, sources and output."""

from pathlib import Path
from typing import TYPE_CHECKING

from railnoised.commands.output import console, fields, print_json, progress, table, warn
from railnoised.commands.sources import SourceOptions, open_source, source_options
from railnoised.commands.stations import certificate_days, judge_watches, load_outputs
from railnoised.operations.field_log.sheet_text import sheet_text
from railnoised.operations.field_log.store import default_author, store
from railnoised.operations.judging.finding_json import watch_standing
from railnoised.operations.toml_file import parse_settings, read_toml

if TYPE_CHECKING:
    from railnoised.model.finding import Finding
    from railnoised.operations.station_file import Station
    from railnoised.plugin.registry import Registry
    from railnoised.plugin.rule import Evidence

__all__ = [
    "SourceOptions",
    "Station",
    "certificate_days",
    "console",
    "default_author",
    "evaluate_rule",
    "fields",
    "judge_watches",
    "load_outputs",
    "load_station",
    "open_source",
    "parse_settings",
    "print_json",
    "progress",
    "read_toml",
    "sheet_text",
    "source_options",
    "store",
    "table",
    "warn",
    "watch_standing",
]


def __getattr__(name: str) -> object:
    # Validating a station file loads pydantic's models, which most commands do not need.
    if name != "Station":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from railnoised.operations.station_file import Station

    return Station


def evaluate_rule(name: str, evidence: "Evidence") -> list["Finding"]:
    """A rule's findings as `evaluate` gives them, seals checked. The facts are the sheet's."""
    from railnoised.operations.judging.evaluation import evaluate
    from railnoised.plugin.registry import Registry

    return list(evaluate(name, evidence, Registry()).findings)


def load_station(path: Path) -> "Station":
    """A validated station file. Plugins that could not be loaded are named on standard error."""
    from railnoised.operations.station_file import read_station

    return read_station(path, installed_plugins())


def installed_plugins() -> "Registry":
    """The registry, after a warning for each plugin that could not be loaded."""
    from railnoised.plugin.registry import Registry

    registry = Registry()
    for problem in registry.problems:
        warn(problem)
    return registry

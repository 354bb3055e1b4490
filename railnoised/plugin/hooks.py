"""The hooks that a plugin can implement."""

from typing import Protocol

import pluggy

hookspec = pluggy.HookspecMarker("railnoised")
hookimpl = pluggy.HookimplMarker("railnoised")


class Register(Protocol):
    """The function that a hook calls once for each thing that its plugin offers."""

    def __call__(self, name: str, target: object, *, summary: str = "") -> None:
        """Offer `target` under a name. A string `module:attribute` is imported only when used."""


@hookspec
def register_drivers(register: Register) -> None:
    """Offer `Driver` classes, by the name used in `driver = "..."`."""


@hookspec
def register_rules(register: Register) -> None:
    """Offer `Rule` classes, by the name given to `evaluate`."""


@hookspec
def register_importers(register: Register) -> None:
    """Offer `Importer` classes, by the name of their format."""


@hookspec
def register_outputs(register: Register) -> None:
    """Offer `Output` classes, by the name used in `[outputs.NAME]`."""


@hookspec
def register_commands(register: Register) -> None:
    """Offer click commands. `summary` is their line in `railnoised --help`."""


@hookspec
def register_screens(register: Register) -> None:
    """Offer `railnoised.tui.Panel` classes, each a tab of the dashboard."""

"""Finding plugins, and importing each only when it is needed."""

import inspect
import pkgutil
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import entry_points
from typing import Any

import pluggy

from railnoised.model.errors import InputError, suggestion
from railnoised.plugin import hooks

KINDS = ("driver", "rule", "importer", "output", "command", "screen")
_OWN_PACKAGE = "railnoised"


@dataclass(frozen=True)
class Offer:
    """One thing that a plugin has registered."""

    kind: str
    name: str
    target: object
    summary: str
    package: str
    version: str

    @property
    def built_in(self) -> bool:
        return self.package == _OWN_PACKAGE

    def load(self) -> Any:
        if not isinstance(self.target, str):
            return self.target
        try:
            return pkgutil.resolve_name(self.target)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(
                f"The {self.kind} '{self.name}' from {self.package} cannot be loaded "
                f"({type(error).__name__}: {error}); reinstall or remove that package."
            ) from error

    def describe(self) -> str:
        return self.summary or (inspect.getdoc(self.load()) or "").partition("\n")[0]


class Registry:
    """A catalog of what installed plugins offer. A broken one is skipped and put in `problems`."""

    def __init__(self, extra: Iterable[object] = ()) -> None:
        self.problems: list[str] = []
        self._offers: dict[str, dict[str, Offer]] = {kind: {} for kind in KINDS}
        found = [
            (point, point.dist.name if point.dist else "", point.dist.version if point.dist else "")
            for point in entry_points(group="railnoised")
        ]
        # Built-ins go first, so that no other package can take over a regulation's name.
        for point, package, version in sorted(found, key=lambda each: each[1] != _OWN_PACKAGE):
            try:
                self._add(point.load(), package, version)
            except (Exception, SystemExit) as error:
                self.problems.append(
                    f"The plugin '{point.name}' from {package} was skipped "
                    f"({type(error).__name__}: {error})."
                )
        for plugin in extra:
            self._add(plugin, getattr(plugin, "__name__", type(plugin).__name__), "")

    def offers(self, kind: str) -> list[Offer]:
        return list(self._offers[kind].values())

    def offer(self, kind: str, name: str) -> Offer:
        if name not in self._offers[kind]:
            raise InputError(f"There is no {kind} '{name}'; {suggestion(name, self._offers[kind])}")
        return self._offers[kind][name]

    def load(self, kind: str, name: str) -> Any:
        return self.offer(kind, name).load()

    def _add(self, plugin: object, package: str, version: str) -> None:
        # A manager for each plugin tells whose offer is whose, and keeps its faults its own.
        manager = pluggy.PluginManager("railnoised")
        manager.add_hookspecs(hooks)
        manager.register(plugin)
        manager.check_pending()
        for kind in KINDS:
            hook = getattr(manager.hook, f"register_{kind}s")
            hook(register=partial(self._register, kind, package, version))

    def _register(
        self, kind: str, package: str, version: str, name: str, target: object, *, summary: str = ""
    ) -> None:
        if taken := self._offers[kind].get(name):
            self.problems.append(
                f"The {kind} '{name}' from {package} was skipped: {taken.package} has that name."
            )
        else:
            self._offers[kind][name] = Offer(kind, name, target, summary, package, version)

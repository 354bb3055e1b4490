"""Today's public Python names, as lines for `compare`. No line names a private module."""

import dataclasses
import enum
import inspect
import pkgutil
import re
import sys
import typing
from importlib import import_module

import pydantic

from railnoised.plugin import hooks

PACKAGES = ["", ".steps", ".commands", ".testing", ".report", ".tui"]
ACOUSTICS = ["decibels", "dose", "weighting", "bands", "meter"]
# What the manual's examples import besides.
ANALYSES = {
    "barrier": "Section Sources barrier",
    "crossing": "LOSSES Site crossing fit_drop_off",
    "insertion_loss": "Spectrum add insertion_loss subtract",
    "pass_bys": "average_pass_bys read_pass_bys",
    "source_height": "Setup source_height",
}
# Types that are handed out but not exported, each with a public name that is annotated with it.
RETURNED = {
    "StoredIdentity": "railnoised.Record.identities",
    "ImportedFile": "railnoised.Record.imports",
    "Seal": "railnoised.Record.newest_seal",
    "Stretch": "railnoised.Record.stretches",
    "Totals": "railnoised.Record.totals",
    "Appended": "railnoised.RecordWriter.append",
    "Drift": "railnoised.steps.Calibrations.drifts",
    "Passage": "railnoised.steps.passages",
    "Station": "railnoised.commands.load_station",
    "Comparison": "railnoised_plugins.analyses.barrier.barrier",
    "Approach": "railnoised_plugins.analyses.crossing.crossing",
    "DropOff": "railnoised_plugins.analyses.crossing.fit_drop_off",
    "InsertionLoss": "railnoised_plugins.analyses.insertion_loss.insertion_loss",
    "Average": "railnoised_plugins.analyses.pass_bys.average_pass_bys",
    "PassBy": "railnoised_plugins.analyses.pass_bys.read_pass_bys",
    "SourceHeights": "railnoised_plugins.analyses.source_height.source_height",
    "Part": "<Station>.instruments",
    "Settings": "<Station>.settings",
    "Outcome": "<Comparison>.distributed",
    "Moment": "<Approach>.at",
    "Scatter": "<Average>.heights",
}
_ASSIGNED = re.compile(r"self\.(\w+)(?=(?:, self\.\w+)*(?::.*)? = )")
_PROTOCOLS = "call enter exit aenter aexit iter aiter len getitem contains bool add"
_SPECIAL = {f"__{name}__" for name in _PROTOCOLS.split()}


def lines():
    things = dict(_exported())
    for label, route in RETURNED.items():
        things[f"<{label}>"] = returned(route, things)
    found = [line for name, thing in things.items() for line in describe(name, thing, things)]
    for name, hook in vars(hooks).items():
        if hasattr(hook, "railnoised_spec"):
            found.append(f"hook {name}{_signature(hook)}")
    return found


def describe(name, thing, known=None):
    if inspect.isclass(thing) and not typing.get_origin(thing):
        return list(_class(name, thing, known or {}))
    if inspect.isroutine(thing):
        return list(_function(name, thing))
    return [name]


def _exported():
    modules = [f"railnoised{each}" for each in PACKAGES]
    modules += [f"railnoised.acoustics.{each}" for each in ACOUSTICS]
    for path in modules:
        module = import_module(path)
        for name in getattr(module, "__all__", None) or _defined(module):
            yield f"{path}.{name}", getattr(module, name)
    for analysis, names in ANALYSES.items():
        module = import_module(f"railnoised_plugins.analyses.{analysis}")
        for name in names.split():
            if hasattr(module, name):
                yield f"{module.__name__}.{name}", getattr(module, name)


def _defined(module):
    """The functions, classes and constants of a module that has no `__all__`."""
    source = inspect.getsource(module)
    return re.findall(r"^(?:def |class |(?=[A-Z][A-Z0-9_]+ ?[:=]))([A-Za-z]\w*)", source, re.M)


def returned(route, things):
    """The project's class in the annotation of `route`, wherever it lives and whatever its name."""
    if route in things:
        member = things[route]
    else:
        owner, _, name = route.rpartition(".")
        member = _members(things[owner])[name]
        if not (inspect.isroutine(member) or isinstance(member, property)):
            return _own_classes(_annotations(things[owner])[name], things[owner])[0]
    member = inspect.unwrap(getattr(member, "fget", None) or getattr(member, "func", member))
    return _own_classes(member.__annotations__["return"], member)[0]


def _own_classes(annotation, user):
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        # A name in quotes may be imported only for the type checker.
        module = sys.modules[user.__module__]
        names = dict(vars(module))
        for path, imported in re.findall(
            r"^ +from (railnoised\S*) import (.+)", inspect.getsource(module), re.M
        ):
            for each in set(imported.split(", ")) & set(re.findall(r"\w+", annotation)):
                names[each] = pkgutil.resolve_name(f"{path}:{each}")
        annotation = eval(annotation, names)
    parts = [typing.get_origin(annotation) or annotation]
    found = [each for each in parts if inspect.isclass(each) and _ours(each)]
    return found + [each for arg in typing.get_args(annotation) for each in _own_classes(arg, user)]


def _ours(cls):
    return cls.__module__.startswith(("railnoised", "tests"))


def _annotations(cls):
    bases = filter(_ours, reversed(cls.__mro__))
    return {name: hint for base in bases for name, hint in inspect.get_annotations(base).items()}


def _members(cls):
    members = dict.fromkeys(_annotations(cls))
    for base in filter(_ours, reversed(cls.__mro__)):
        for method in map(vars(base).get, ("__init__", "__post_init__")):
            # A dataclass's own `__init__` has no source, and sets only its fields.
            if inspect.isfunction(method) and not method.__code__.co_filename.startswith("<"):
                members = dict.fromkeys(_ASSIGNED.findall(inspect.getsource(method))) | members
        members |= vars(base)
    # What a class overrides or handles for Textual or pydantic is theirs to call.
    foreign = {name for base in cls.__mro__ if not _ours(base) for name in vars(base)}
    if cls.__module__.startswith("railnoised.tui"):
        foreign |= {name for name in members if name.startswith(("on_", "action_"))}
    foreign -= {*_annotations(cls), *_SPECIAL}
    return {
        name: member
        for name, member in sorted(members.items())
        if name in _SPECIAL or not (name.startswith("_") or name in foreign)
    }


def _class(name, cls, known):
    if issubclass(cls, enum.Enum):
        yield name
        for key, member in cls.__members__.items():
            yield f"{name}.{key} = {member.value!r}"
    elif name.startswith("<") or not _constructed(cls):
        yield name
    elif issubclass(cls, pydantic.BaseModel):
        fields = cls.model_fields.items()
        words = [key if field.is_required() else f"{key}=" for key, field in fields]
        yield f"{name}({', '.join(['*', *words])})"
    else:
        yield f"{name}{_signature(cls)}"
    for base in cls.__mro__[1:-1]:
        if base.__module__ == "builtins":
            yield f"{name} is a {base.__name__}"
        yield from (f"{name} is a {key}" for key, thing in known.items() if thing is base)
    if not (name.startswith("<") or issubclass(cls, enum.Enum) or dataclasses.is_dataclass(cls)):
        yield f"{name} abstract({', '.join(sorted(getattr(cls, '__abstractmethods__', ())))})"
    if issubclass(cls, tuple):
        yield f"{name} unpacks as {' '.join(cls._fields)}"
    for key, member in _members(cls).items():
        if isinstance(member, classmethod | staticmethod):
            yield from _function(f"{name}.{key}", getattr(cls, key))
            yield f"{name}.{key} needs no instance"
        elif inspect.isfunction(member) and key not in _annotations(cls):
            yield from _function(f"{name}.{key}", member.__get__(cls))
        elif not isinstance(member, enum.Enum) or not issubclass(cls, enum.Enum):
            yield f"{name}.{key}"


def _constructed(cls):
    if getattr(cls, "_is_protocol", False):
        return False
    return not issubclass(cls, Exception) or inspect.isfunction(cls.__init__)


def _function(name, function):
    yield f"{name}{_signature(function)}"
    if inspect.iscoroutinefunction(function):
        yield f"{name} is awaited"


def _signature(function):
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else 0)
        for each in inspect.signature(function).parameters.values()
        if not (each.name.startswith("_") and each.kind is each.KEYWORD_ONLY)
    ]
    return str(inspect.Signature(bare)).replace("=0", "=")

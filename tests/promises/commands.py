"""Today's commands, registered plugins and their keys, as lines for `compare`."""

import enum
import inspect
import typing

import click
import pydantic

from railnoised.cli.main import railnoised
from railnoised.commands import load_station
from railnoised.plugin.registry import KINDS, Registry
from tests.promises.api import returned


def command_lines(command=railnoised, name="railnoised"):
    arguments, flags, details = [], [], []
    for each in command.params:
        optional = "" if each.required else "="
        if isinstance(each, click.Argument):
            # Nobody types an argument's name, so only its place is promised.
            spellings = [f"argument{len(arguments) + 1}"]
            arguments.append(spellings[0] + optional)
        else:
            spellings = [*each.opts, *each.secondary_opts]
            flags += [spelling + optional for spelling in spellings]
        label = f"{name} {max(spellings, key=len)}"
        if getattr(each, "is_flag", False):
            details.append(f"{label} takes no value")
        elif isinstance(each, click.Option):
            details.append(f"{label} takes {each.nargs}")
        if each.multiple or each.nargs == -1:
            details.append(f"{label} repeats")
        details += [f"{label} accepts {choice}" for choice in getattr(each.type, "choices", ())]
    found = [f"{name}({', '.join([*arguments, '*', *flags])})", *details]
    if isinstance(command, click.Group):
        context = click.Context(command)
        if command.invoke_without_command:
            found.append(f"{name} runs without a subcommand")
        for sub in sorted(command.list_commands(context)):
            found += command_lines(command.get_command(context, sub), f"{name} {sub}")
    return found


def key_lines():
    things = {"load_station": load_station}
    things["station"] = returned("load_station", things)
    found = model_lines("[station]", returned("station.settings", things))
    registry = Registry()
    for kind in KINDS:
        for offer in registry.offers(kind):
            if offer.built_in and kind != "command":
                name, plugin = f"{kind} {offer.name}", offer.load()
                found += model_lines(name, plugin) if _is_model(plugin) else [name]
    return found


def model_lines(name, model):
    keys, details = [], []
    for attribute, field in model.model_fields.items():
        alias = field.validation_alias or attribute
        for key in getattr(alias, "choices", [alias]):
            keys.append(key if field.is_required() else f"{key}=")
            details += _values(f"{name} {key}", field.annotation)
    return [f"{name}({', '.join(['*', *keys])})", *dict.fromkeys(details)]


def _values(name, annotation):
    """The choices of a key, and the keys of a table within it."""
    if typing.get_origin(annotation) is typing.Literal:
        return [f"{name} accepts {choice!r}" for choice in typing.get_args(annotation)]
    if isinstance(annotation, enum.EnumType):
        return [f"{name} accepts {choice.value!r}" for choice in annotation]
    if _is_model(annotation):
        return model_lines(name, annotation)
    return [line for each in typing.get_args(annotation) for line in _values(name, each)]


def _is_model(thing):
    plain = inspect.isclass(thing) and not typing.get_origin(thing)
    return plain and issubclass(thing, pydantic.BaseModel)

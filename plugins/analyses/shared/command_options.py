"""Command-line options made from the fields of an `Options` model, so both have one help."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click
from pydantic import ValidationError

from railnoised import InputError, Options

Command = Callable[..., Any]
Model = TypeVar("Model", bound=Options)


def model_options(model: type[Options], **metavars: str) -> Callable[[Command], Command]:
    """Add an option for each field named in `metavars`. They arrive as strings, or as None.

    A field's first example is its default as people would type it.
    """

    def decorate(command: Command) -> Command:
        model.model_rebuild()
        for name, metavar in reversed(metavars.items()):
            field = model.model_fields[name]
            shown = field.examples[0] if field.examples else field.default
            default = "" if shown is None else f"  [default: {_typed(shown)}]"
            option = click.option(
                _flag(name), metavar=metavar, help=f"{field.description}{default}"
            )
            command = option(command)
        return command

    return decorate


def parse_options(model: type[Model], given: Mapping[str, Any]) -> Model:
    """The model for the options that were given. An error names the option."""
    try:
        return model.model_validate({key: each for key, each in given.items() if each is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        # A validator's own error has no prefix, unlike pydantic's message for it.
        reason = str(problem.get("ctx", {}).get("error", problem["msg"]))
        if problem["loc"]:
            option = _flag(str(problem["loc"][0]))
            reason = f"{option} cannot be {problem['input']!r}: {reason[:1].lower()}{reason[1:]}"
        raise InputError(reason if reason[-1] in ".?" else f"{reason}.") from None


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _typed(default: object) -> str:
    if isinstance(default, tuple):
        return ",".join(map(_typed, default))
    if isinstance(default, complex):
        return f"{default.real:g}{default.imag:+g}i"
    return f"{default:g}" if isinstance(default, float) else str(default)

"""A rule's help and its blank sheet, both made from its facts."""

import inspect
import re
from collections.abc import Iterator
from datetime import date
from typing import Literal, get_args, get_origin

import click
from pydantic.fields import FieldInfo

from railnoised.model.errors import InputError
from railnoised.model.times import duration_text
from railnoised.operations.toml_text import comment, toml_value
from railnoised.plugin.options import is_duration
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Rule

_ABOUT = """\
[about]
# Free text for the report. --anonymous leaves out keys that contain "employee" or "worker".
# operator = ""
# site = ""
# equipment = ""
"""
_PICTURES = """\
# Pictures for the report, each with its file beside this sheet. Repeat either as you need.
# [[photo]]
#   file = "microphone.jpg"
#   caption = ""

# [[sketch]]
#   file = "site.png"
#   caption = ""
"""
_EQUIPMENT = """\
# State the meter and the calibrator, unless the record's marks do. `certified` is the day of the
# laboratory calibration. Each may also have a maker, model, serial and certificate, in quotes.
[[log]]
kind = "equipment"
role = "meter"
# class = 1
# certified = {certified}

[[log]]
kind = "equipment"
role = "calibrator"
# class = 1
# certified = {certified}
# level = 114.0
"""


def help_text(context: click.Context, registry: Registry, name: str | None) -> str:
    page = context.make_formatter()
    if name is None:
        context.command.format_help(context, page)
        with page.section("Rules (see `railnoised evaluate RULE --help`)"):
            page.write_dl(list(_summaries(registry)))
        return page.getvalue()
    rule: type[Rule] = registry.load("rule", name)
    page.write_usage(f"{context.command_path} {name}", "[SOURCE] [OPTIONS]")
    page.write_paragraph()
    with page.indentation():
        heading = ", ".join(filter(None, (rule.title, rule.regulation)))
        page.write_text(f"{heading}\n\n{inspect.getdoc(rule) or ''}".strip())
    with page.section("Facts (under [facts] in a sheet, in one entry, or with --set KEY=VALUE)"):
        page.write_dl([(key, _explained(each)) for key, each in _facts(rule)])
    context.command.format_options(context, page)
    return page.getvalue()


def template(name: str, rule: type[Rule]) -> str:
    """A sheet that doubles as the field checklist. Nothing in it is attested until it is edited."""
    lines = _comment(f"{rule.title or name} ({rule.regulation})" if rule.regulation else name)
    lines += _comment(f"railnoised evaluate {name} [RECORD] --sheet THIS_FILE")
    lines += ["#", *_comment(inspect.getdoc(rule) or ""), "", _ABOUT, _PICTURES, "[facts]"]
    for key, fact in _facts(rule):
        lines += [*_comment(_explained(fact)), f"# {key} = {_sample(fact)}", ""]
    if '"calibration"' in rule.example:
        year = re.search(r"\b(\d{4})-\d\d-\d\d", rule.example)
        lines.append(_EQUIPMENT.format(certified=f"{year[1] if year else 2025}-01-01"))
    lines += _comment("The log below is an example: replace its times and levels with your own.")
    return "\n".join([*lines, "", rule.example])


def _facts(rule: type[Rule]) -> list[tuple[str, FieldInfo]]:
    """The rule's own facts first, then those that it inherits, and last what is attested."""

    def rank(fact: tuple[str, FieldInfo]) -> tuple[bool, int]:
        owners = sum(fact[0] in getattr(each, "model_fields", ()) for each in rule.__mro__)
        return fact[1].annotation == bool | None, owners

    return sorted(rule.model_fields.items(), key=rank)


def _summaries(registry: Registry) -> Iterator[tuple[str, str]]:
    for offer in registry.offers("rule"):
        try:
            yield offer.name, offer.describe()
        except InputError as error:
            yield offer.name, str(error)


def _comment(text: str) -> list[str]:
    return [line for each in text.split("\n\n") for line in ("#", *comment(each))][1:]


def _kinds(annotation: object) -> list[object]:
    """The types and literal values that an annotation allows."""
    if get_origin(annotation) in (None, list, tuple):
        return [get_origin(annotation) or annotation]
    parts = get_args(annotation)
    return (
        list(parts) if get_origin(annotation) is Literal else [k for p in parts for k in _kinds(p)]
    )


def _choices(fact: FieldInfo) -> list[object]:
    kinds = _kinds(fact.annotation)
    return [True, False] if bool in kinds else [k for k in kinds if isinstance(k, str | int)]


def _unquoted(value: object) -> str:
    return value if isinstance(value, str) else toml_value(value)


def _explained(fact: FieldInfo) -> str:
    parts = [" ".join((fact.description or "").split())]
    if choices := _choices(fact):
        parts.append(f"One of {', '.join(map(_unquoted, choices))}.")
    if fact.is_required():
        parts.append("Required.")
    elif isinstance(fact.default, str | int | float):
        parts.append(f"Default: {_unquoted(_default(fact))}.")
    return " ".join(filter(None, parts))


def _default(fact: FieldInfo) -> object:
    timed = is_duration(fact) and isinstance(fact.default, int | float)
    return duration_text(fact.default) if timed else fact.default


def _sample(fact: FieldInfo) -> str:
    """A value of the right shape, in TOML."""
    value = next(iter(fact.examples or ()), _default(fact))
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, str | int | float | list):
        shapes = {date: "1985-01-01", list: "[]", tuple: "[]", float: "0.0", int: "0"}
        if not (choices := _choices(fact)):
            return next((v for k, v in shapes.items() if k in _kinds(fact.annotation)), '""')
        value = choices[0]
    return toml_value(value)

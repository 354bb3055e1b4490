"""Writing TOML: values, comments, and the entries of a station file."""

import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any

from pydantic_core import to_jsonable_python

from railnoised.model.text import printable
from railnoised.plugin.driver import Driver


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(_pair(key, each) for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(to_jsonable_python(value), ensure_ascii=False).replace("\x7f", r"\u007f")


def comment(text: str) -> list[str]:
    words = printable(" ".join(text.split()))
    return [f"# {line}" for line in textwrap.wrap(words, 98, break_on_hyphens=False)]


def entry(name: str, driver: str, options: Mapping[str, Any]) -> list[str]:
    pairs = [_pair(key, value) for key, value in {"driver": driver, **options}.items()]
    return [f"[instruments.{_key(name)}]", *pairs]


def other_keys(driver: type[Driver], given: Mapping[str, Any]) -> list[str]:
    """Comments that explain the keys which an entry does not set, each with its default."""
    lines = []
    inherited = Driver.model_fields
    for name, field in sorted(driver.model_fields.items(), key=lambda each: each[0] in inherited):
        if (key := field.alias or name) not in given:
            default = None if field.is_required() or field.default_factory else field.default
            needed = " (Required.)" if field.is_required() else ""
            lines += comment(f"{field.description or ''}{needed}")
            lines.append(f"#{key} =" if default is None else f"#{_pair(key, default)}")
    return lines


def _pair(key: str, value: object) -> str:
    return f"{_key(key)} = {toml_value(value)}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)

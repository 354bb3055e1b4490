"""Writing TOML values and comments."""

import json
import re
import textwrap
from collections.abc import Mapping

from pydantic_core import to_jsonable_python

from railnoised.model.text import printable


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(toml_pair(key, each) for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(to_jsonable_python(value), ensure_ascii=False).replace("\x7f", r"\u007f")


def toml_pair(key: str, value: object) -> str:
    return f"{toml_key(key)} = {toml_value(value)}"


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def comment(text: str) -> list[str]:
    words = printable(" ".join(text.split()))
    return [f"# {line}" for line in textwrap.wrap(words, 98, break_on_hyphens=False)]

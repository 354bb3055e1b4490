"""Reading `--set KEY=VALUE`."""

import tomllib
from collections.abc import Iterable
from typing import Any

from railnoised.model.errors import InputError


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Values mean what they would in a sheet; what TOML cannot read is text."""
    parsed = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f"'{setting}' is not a setting; write it as KEY=VALUE.")
        try:
            (parsed[key],) = tomllib.loads(f"value = {text}").values()
        except ValueError:
            parsed[key] = text
    return parsed

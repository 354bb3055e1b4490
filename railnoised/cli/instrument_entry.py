"""Writing an instrument's entry in a station file."""

from collections.abc import Mapping
from typing import Any

from railnoised.operations.toml_text import comment, toml_key, toml_pair
from railnoised.plugin.driver import Driver


def entry(name: str, driver: str, options: Mapping[str, Any]) -> list[str]:
    pairs = [toml_pair(key, value) for key, value in {"driver": driver, **options}.items()]
    return [f"[instruments.{toml_key(name)}]", *pairs]


def other_keys(driver: type[Driver], given: Mapping[str, Any]) -> list[str]:
    """Comments that explain the keys which an entry does not set, each with its default."""
    lines = []
    inherited = Driver.model_fields
    for name, field in sorted(driver.model_fields.items(), key=lambda each: each[0] in inherited):
        if (key := field.alias or name) not in given:
            default = None if field.is_required() or field.default_factory else field.default
            needed = " (Required.)" if field.is_required() else ""
            lines += comment(f"{field.description or ''}{needed}")
            lines.append(f"#{key} =" if default is None else f"#{toml_pair(key, default)}")
    return lines

"""Topics, and the names within them."""

import re
from typing import Annotated
from urllib.parse import quote, unquote

from pydantic import AfterValidator

ROWS, BACKLOG, DISPLACED = "readings", "backlog", "displaced"
STATUS, ONLINE, ALERTS, RESEND = "status", "online", "alerts", "resend"


def _checked_prefix(prefix: str) -> str:
    if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", prefix, re.ASCII):
        raise ValueError("use letters, digits, '.', '-' and '_', with '/' between levels.")
    return prefix


Prefix = Annotated[str, AfterValidator(_checked_prefix)]
"""The levels of a topic that come before the station's name."""


def level(name: str) -> str:
    """A name as exactly one level of a topic: no separator, wildcard or `$` survives."""
    return quote(name, safe="")


def name_in(text: str) -> str:
    """The name that a level stands for. Each name has one spelling, so none can pose as another."""
    name = unquote(text)
    if level(name) != text or not name.strip() or not name.isprintable() or len(name) > 100:
        raise ValueError("its topic does not hold a percent-encoded name of 1 to 100 characters")
    return name


def stream_of(kind: str, instrument: str) -> str:
    """The name of an instrument's stream of rows or of displaced rows."""
    return f"{kind}/{level(instrument)}"

"""The two failures that are explained in a sentence, never with a traceback."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Something the user gave cannot be used. The message names the cause and the remedy."""


class InstrumentError(Exception):
    """An instrument is absent, silent or not making sense. The daemon logs it and tries again."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown name: the nearest known one, or all of them."""
    choices = {choice.lower(): choice for choice in sorted(known)}
    if nearest := difflib.get_close_matches(name.lower(), choices, n=1):
        return f"did you mean '{choices[nearest[0]]}'?"
    return f"choose from {', '.join(choices.values())}." if choices else "there are none."

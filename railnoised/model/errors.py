"""The two failures that are explained in a sentence, never with a traceback."""

import difflib
from collections.abc import Iterable

from railnoised.model.text import abridged


class _Explained(Exception):
    """An error whose message stays short, however much of the input it was made to quote."""

    def __str__(self) -> str:
        return abridged(super().__str__())


class InputError(_Explained):
    """An error in what the user gave. The message names the cause and the remedy."""


class InstrumentError(_Explained):
    """An error of an absent, silent or garbled instrument. The daemon logs it and tries again."""


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name of which this one may be a misspelling."""
    choices = {choice.lower(): choice for choice in sorted(known)}
    matches = difflib.get_close_matches(name.lower(), choices, n=1)
    return choices[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown name: the nearest known one, or all of them."""
    choices = sorted(set(known))
    if match := closest(name, choices):
        return f"did you mean '{match}'?"
    return f"choose from {', '.join(choices)}." if choices else "there are none."

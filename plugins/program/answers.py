"""Answers that may be open: True, False, or None when the data cannot tell."""

from collections.abc import Iterable

Answer = bool | None


def any_of(answers: Iterable[Answer]) -> Answer:
    """One yes is enough, and a no needs every answer to be no."""
    given = set(answers)
    return True if True in given else None if None in given else False


def all_of(answers: Iterable[Answer]) -> Answer:
    """One no is enough, and a yes needs every answer to be yes."""
    given = set(answers)
    return False if False in given else None if None in given else True


def word(answer: Answer) -> str:
    return {True: "yes", False: "no", None: "cannot tell"}[answer]

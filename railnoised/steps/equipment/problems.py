"""Several things that are wrong with one subject, as one check."""

from collections.abc import Sequence

from railnoised.model.finding import Check, Status

Problem = tuple[Status, str, str]
"""A status, its detail and its remedy."""


def one_check(name: str, citation: str, problems: Sequence[Problem], otherwise: str) -> Check:
    """One check that names every problem, or the failed ones if there are any."""
    failed = [each for each in problems if each[0] == "failed"]
    if not (problems := failed or problems):
        return Check(name, "ok", otherwise, citation)
    detail, remedy = (" ".join(dict.fromkeys(each[n] for each in problems)) for n in (1, 2))
    return Check(name, problems[0][0], detail, citation, remedy=remedy)

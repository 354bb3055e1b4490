"""Checks that need no data: limits, coverage, and what the operator attests."""

import math
from collections.abc import Sequence
from dataclasses import replace

from railnoised.acoustics.decibels import rounded
from railnoised.model.finding import Check, Effect, Figure, severity
from railnoised.model.formatting import figure_text, listing


def exceeds(level: float, limit: float) -> bool:
    """Whether a level is over a limit, once rounded to 0.1 dB."""
    return bool(rounded(level) > limit + 1e-9)


def limit_check(figure: Figure, citation: str, *, name: str = "limit", remedy: str = "") -> Check:
    """A figure against its limit and tolerance. Without a value there can be no pass."""
    if figure.value is None:
        return Check(name, "unchecked", "There is no level to compare.", citation, effect="fail")
    value = float(rounded(figure.value, figure.decimals))
    shown = f"{figure.label} {figure_text(figure)}"
    limit = f"the limit of {figure.limit:g}"
    tolerance = f"the tolerance of {figure.tolerance:g} dB"
    failed = value > figure.limit + figure.tolerance + 1e-9
    if failed:
        detail = f"{shown} is over {limit}{f' plus {tolerance}' if figure.tolerance else ''}."
    elif failed := figure.lower_limit is not None and value < figure.lower_limit:
        detail = f"{shown} is under the lower limit of {figure.lower_limit:g}."
    elif value > figure.limit + 1e-9:
        detail = f"{shown} is over {limit}, but within {tolerance}."
    elif figure.lower_limit is not None:
        detail = f"{shown} is within {figure.lower_limit:g} to {figure.limit:g}."
    else:
        detail = f"{shown} is within {limit}."
    return Check(name, "failed" if failed else "ok", detail, citation, effect="fail", remedy=remedy)


def coverage_check(coverage: float, minimum: float, *, running: bool = False) -> Check:
    """With too many gaps a figure is only a lower bound: it can fail, but not pass."""
    # Rounded down, so that a share that falls short never reads as enough.
    detail = f"{math.floor(coverage * 1000 + 1e-6) / 10:g}% of the time is accounted for"
    if coverage >= minimum - 1e-9:
        return Check("coverage", "ok", f"{detail}.")
    if running:
        return Check("coverage", "failed", f"{detail} so far.", effect="no-pass")
    return Check(
        "coverage",
        "failed",
        f"{detail}, and a pass needs {minimum * 100:g}%.",
        effect="no-pass",
        remedy="Measure again, without gaps.",
    )


def attested(
    fact: str, value: bool | None, claim: str, citation: str, effect: Effect = "inconclusive"
) -> Check:
    """A condition that only a person can see. `claim` completes "The operator attests that"."""
    check = Check(fact.replace("_", " "), "ok", "", citation, fact=fact, claim=claim)
    if value is None:
        detail, remedy = f"Nobody has attested that {claim}.", f"If {claim}, say so with --set"
        return replace(check, status="unchecked", detail=detail, remedy=f"{remedy} {fact}=true.")
    if value:
        return replace(check, detail=f"The operator attests that {claim}.")
    detail, remedy = (
        f"The operator denies that {claim}.",
        f"Measure again, and make sure that {claim}.",
    )
    return replace(check, status="failed", detail=detail, effect=effect, remedy=remedy)


def combined(events: Sequence[tuple[str, Sequence[Check]]]) -> list[Check]:
    """The checks of several named events as one of each name: the worst, saying whose it is."""
    by_name: dict[str, list[tuple[str, Check]]] = {}
    for event, checks in events:
        for check in checks:
            by_name.setdefault(check.name, []).append((event, check))
    found = []
    for same in by_name.values():
        event, worst = max(same, key=lambda pair: severity(pair[1]))
        whose = [name for name, check in same if check.status == worst.status]
        alike = [check for _, check in same if check.status == worst.status]
        if any(check.effect != worst.effect for check in alike):
            worst = replace(worst, effect="inconclusive")
        if sum(check.detail == worst.detail for check in alike) < len(events):
            which = event if worst.status == "ok" else listing(whose, 1)
            worst = replace(worst, detail=f"{worst.detail.removesuffix('.')} ({which}).")
        found.append(worst)
    return found

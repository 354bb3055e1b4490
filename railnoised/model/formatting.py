"""How figures, limits and lists are written, so that every screen and report says the same."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from railnoised.acoustics.decibels import rounded
from railnoised.model.errors import InputError
from railnoised.model.finding import Check, Figure, Finding

GOOD, DOUBTFUL, BAD = "green", "yellow", "red"
COLORS = {"pass": GOOD, "inconclusive": DOUBTFUL, "fail": BAD}
COLORS |= {"ok": GOOD, "unchecked": DOUBTFUL, "failed": BAD}
"""The terminal color of each verdict, and of each status of a check."""

_THRESHOLDS = {
    "action_level": "the action level is reached",
    "protectors_required": "hearing protectors are required",
}


def tenths(value: float | None, missing: str = "--") -> str:
    """Rounded as the rules round, so that the figure shown is the figure compared."""
    return f"{rounded(value):.1f}" if value is not None and math.isfinite(value) else missing


def number_text(figure: Figure | None, value: float | None) -> str:
    """A value of this figure, to as many decimals as it is compared with."""
    if not figure or value is None or not math.isfinite(value):
        return tenths(value)
    return f"{rounded(value, figure.decimals):.{figure.decimals}f}"


def compared_margin(figure: Figure) -> float | None:
    """The margin of the value as it is compared, so that its sign never contradicts the verdict."""
    value = figure.value and float(rounded(figure.value, figure.decimals))
    margin, scale = replace(figure, value=value).margin, 10.0**figure.decimals
    if margin is None or not math.isfinite(margin):
        return margin
    # Rounded down, since a limit may have more decimals than the value.
    return math.floor(round(margin * scale, 4)) / scale


def margin_unit(figure: Figure) -> str:
    """A difference between levels has no weighting."""
    return "dB" if figure.unit.startswith("dB") else figure.unit


def figure_text(figure: Figure) -> str:
    """Such as `92.0 dB(A)`."""
    if figure.value is None:
        return "none"
    return f"{number_text(figure, figure.value)} {figure.unit}".strip()


def bounds_text(figure: Figure) -> str:
    """Such as `52.1 to 56.0` or `at least 52.1`, or an empty string if they add nothing."""
    least, most = number_text(figure, figure.least), number_text(figure, figure.most)
    if figure.value is None or least == most == number_text(figure, figure.value):
        return ""
    if math.isinf(figure.most):
        return "anything" if math.isinf(figure.least) else f"{least} or more"
    return f"{most} or less" if math.isinf(figure.least) else f"{least} to {most}"


def margin_text(figure: Figure, *, unit: bool = True) -> str:
    """Such as `+0.3 dB`, or an empty string if the figure has no value."""
    if (margin := compared_margin(figure)) is None:
        return ""
    signed = ("-" if margin < 0 else "+") + number_text(figure, abs(margin))
    return f"{signed} {margin_unit(figure)}".strip() if unit else signed


def limit_text(figure: Figure, *, compact: bool = False) -> str:
    """The limit with any lower one and any tolerance: `55`, `96 to 110` or `90 + 2`."""
    if math.isinf(figure.limit) and figure.lower_limit is not None:
        return f"≥{figure.lower_limit:g}" if compact else f"{figure.lower_limit:g} or more"
    to, plus = ("-", "+") if compact else (" to ", " + ")
    lower = "" if figure.lower_limit is None else f"{figure.lower_limit:g}{to}"
    tolerance = f"{plus}{figure.tolerance:.3g}" if figure.tolerance else ""
    return f"{lower}{figure.limit:g}{tolerance}"


def open_questions(finding: Finding) -> Iterator[str]:
    """The thresholds beside the limit that lie between a figure's bounds."""
    for key, question in _THRESHOLDS.items():
        if finding.values.get(key, False) is None:
            yield f"The data cannot tell whether {question}."


def is_unattested(check: Check) -> bool:
    return bool(check.fact) and check.status == "unchecked"


def summed_up(checks: Iterable[Check]) -> list[Check]:
    """The checks for a reader, with one in place of all the attestations that are missing."""
    every = list(checks)
    missing = {c.fact: c for c in every if is_unattested(c)}
    if len(missing) < 2:
        return every
    names = ", ".join(check.name for check in missing.values())
    *claims, last = (check.claim for check in missing.values())
    settings = " ".join(f"--set {fact}=true" for fact in missing)
    together = Check(
        "attestations",
        "unchecked",
        f"Nobody has attested: {names}.",
        "; ".join(dict.fromkeys(check.citation for check in missing.values() if check.citation)),
        remedy=f"If it is true that {'; that '.join(claims)}; and that {last}, say so with "
        f"{settings}.",
    )
    return [*(c for c in every if not is_unattested(c)), together]


def qualifiers(provisional: bool, simulated: bool, label: str = "SIMULATED DATA") -> list[str]:
    """What must be said wherever a verdict is."""
    return [word for word, due in (("provisional", provisional), (label, simulated)) if due]


def firm_fail_text(findings: Sequence[Finding]) -> str:
    """A sentence for a fail that is firm beside findings that are not, or else nothing.

    One firm fail settles the whole, so the overall verdict is then not called provisional.
    """
    firm = [each.subject for each in findings if each.verdict == "fail" and not each.provisional]
    if not firm or not (others := sum(each.provisional for each in findings)):
        return ""
    return (
        f"The fail is firm for {listing(firm, separator='; ')}. {plural(others, 'other result')} "
        f"{'is' if others == 1 else 'are'} provisional, which cannot change that."
    )


def explained(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def plural(count: int, noun: str) -> str:
    """A count with its noun: `1 row` or `1,200 rows`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listing(items: Iterable[str], most: int = 3, separator: str = ", ") -> str:
    """The first few items and a count of the rest: `a, b, c and 4 more`."""
    every = list(items)
    shown = separator.join(every[:most])
    return f"{shown} and {len(every) - most:,} more" if len(every) > most else shown

"""How figures, limits and lists are written, so that every screen and report says the same."""

import math
from collections.abc import Iterable
from dataclasses import replace

from railnoised.acoustics.decibels import rounded
from railnoised.model.errors import InputError
from railnoised.model.finding import Figure

GOOD, DOUBTFUL, BAD = "green", "yellow", "red"
COLORS = {"pass": GOOD, "inconclusive": DOUBTFUL, "fail": BAD}
COLORS |= {"ok": GOOD, "unchecked": DOUBTFUL, "failed": BAD}
"""The terminal color of each verdict, and of each status of a check."""


def tenths(value: float | None, missing: str = "--") -> str:
    """Rounded as the rules round, so that the figure shown is the figure compared."""
    return f"{rounded(value):.1f}" if value is not None and math.isfinite(value) else missing


def compared_margin(figure: Figure) -> float | None:
    """The margin of the value as it is compared, so that its sign never contradicts the verdict."""
    # A limit that is not in tenths, such as the time for a quarter mile, is compared more finely.
    in_tenths = figure.unit.startswith("dB") or rounded(figure.limit) == figure.limit
    value = float(rounded(figure.value)) if in_tenths and figure.value else figure.value
    margin = replace(figure, value=value).margin
    return None if margin is None else round(margin, 6 if in_tenths else 2)


def margin_unit(figure: Figure) -> str:
    """A difference between levels has no weighting."""
    return "dB" if figure.unit.startswith("dB") else figure.unit


def figure_text(figure: Figure) -> str:
    """Such as `92.0 dB(A)`."""
    return "none" if figure.value is None else f"{tenths(figure.value)} {figure.unit}".strip()


def margin_text(figure: Figure, *, unit: bool = True) -> str:
    """Such as `+0.3 dB`, or an empty string if the figure has no value."""
    if (margin := compared_margin(figure)) is None:
        return ""
    signed = ("-" if margin < 0 else "+") + tenths(abs(margin))
    return f"{signed} {margin_unit(figure)}".strip() if unit else signed


def limit_text(figure: Figure, *, compact: bool = False) -> str:
    """The limit with any lower one and any tolerance: `55`, `96 to 110` or `90 + 2`."""
    to, plus = ("-", "+") if compact else (" to ", " + ")
    lower = "" if figure.lower_limit is None else f"{figure.lower_limit:g}{to}"
    tolerance = f"{plus}{figure.tolerance:.3g}" if figure.tolerance else ""
    return f"{lower}{figure.limit:g}{tolerance}"


def qualifiers(provisional: bool, simulated: bool, label: str = "SIMULATED DATA") -> list[str]:
    """What must be said wherever a verdict is."""
    return [word for word, due in (("provisional", provisional), (label, simulated)) if due]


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

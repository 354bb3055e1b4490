"""How figures, limits and lists are written, so that every screen and report says the same."""

import math
from collections.abc import Iterable
from dataclasses import replace

from railnoised.acoustics.decibels import rounded
from railnoised.model.finding import Figure


def tenths(value: float | None, missing: str = "--", sign: str = "") -> str:
    """Rounded as the rules round, so that the figure shown is the figure compared."""
    known = value is not None and math.isfinite(value)
    return f"{rounded(value or 0):{sign}.1f}" if known else missing


def compared_margin(figure: Figure) -> float | None:
    """The margin of the value as it is compared, so that its sign never contradicts the verdict."""
    value = None if figure.value is None else float(rounded(figure.value))
    margin = replace(figure, value=value).margin
    return None if margin is None else round(margin, 6) + 0.0


def margin_unit(figure: Figure) -> str:
    """A difference between levels has no weighting."""
    return "dB" if figure.unit.startswith("dB") else figure.unit


def figure_text(figure: Figure) -> str:
    """Such as `92.0 dB(A)`."""
    return "none" if figure.value is None else f"{tenths(figure.value)} {figure.unit}".strip()


def margin_text(figure: Figure) -> str:
    """Such as `+0.3 dB`, or an empty string if the figure has no value."""
    margin = compared_margin(figure)
    return "" if margin is None else f"{tenths(margin, sign='+')} {margin_unit(figure)}".strip()


def limit_text(figure: Figure) -> str:
    """The limit with any lower one and any tolerance: `55`, `96 to 110` or `90 + 2`."""
    lower = "" if figure.lower_limit is None else f"{figure.lower_limit:g} to "
    tolerance = f" + {figure.tolerance:.3g}" if figure.tolerance else ""
    return f"{lower}{figure.limit:g}{tolerance}"


def plural(count: int, noun: str) -> str:
    """A count with its noun: `1 row` or `1,200 rows`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listing(items: Iterable[str], most: int = 3, separator: str = ", ") -> str:
    """The first few items and a count of the rest: `a, b, c and 4 more`."""
    every = list(items)
    shown = separator.join(every[:most])
    return f"{shown} and {len(every) - most:,} more" if len(every) > most else shown

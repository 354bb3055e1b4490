"""A finding's causes, as the terminal and the reports both give them."""

from collections.abc import Sequence

from railnoised.acoustics.decibels import to_energy, to_level
from railnoised.model.finding import Cause, Finding

ALL = "all the sound"


def percent(share: float) -> str:
    """Rounding makes no share into none or all."""
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 0.999999 else f"{share:.0%}"


def main_cause(finding: Finding) -> str:
    """The largest, but never one that does not count where it would seem to explain a fail."""
    causes = [each for each in finding.causes if each.counted or finding.verdict != "fail"]
    main = max(causes, key=lambda cause: cause.share, default=None)
    return f"{main.name} {percent(main.share)}" if main else ""


def total_level(causes: Sequence[Cause]) -> float | None:
    """The level of all the sound, if the causes account for it and each has a level."""
    levels = [each.level for each in causes if each.level is not None]
    if len(levels) < len(causes) or abs(sum(each.share for each in causes) - 1) > 0.005:
        return None
    return float(to_level(sum(map(to_energy, levels))))


def with_total(causes: Sequence[Cause]) -> list[Cause]:
    """The largest first, and last all of them together."""
    level = total_level(causes) if len(causes) > 1 else None
    ranked = sorted(causes, key=lambda cause: -cause.share)
    return ranked if level is None else [*ranked, Cause(ALL, 1, level)]

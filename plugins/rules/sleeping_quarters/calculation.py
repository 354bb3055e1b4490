"""How Leq(8) was reached, in words."""

from datetime import tzinfo

from railnoised import duration_text, span_text
from railnoised.acoustics.decibels import to_level
from railnoised.steps import Measured
from railnoised_plugins.rules.sleeping_quarters.windows import EIGHT_HOURS, Window


def steps(data: Measured, loudest: Window, zone: tzinfo | None) -> list[str]:
    """Without a zone, the data has no times of its own."""
    if loudest.level is None or loudest.lower_bound is None:
        return []
    found = []
    if zone and data.span.seconds > EIGHT_HOURS:
        found.append(f"The loudest eight hours are {span_text(*loudest.span, zone)}.")
    if loudest.removed:
        how = "and counts as silence" if loudest.kind == "padded" else "before averaging"
        found.append(f"{duration_text(loudest.removed)} is left out {how}.")
    mean = float(to_level(loudest.energy / loudest.averaged))
    found.append(
        f"Leq(8) = 10 log10(sum of t x 10^({data.quantity}/10) / T) = 10 log10("
        f"{loudest.energy:.5g} / {loudest.averaged:.0f} s) = {mean:.2f} dB(A)."
    )
    if mean > loudest.level + 0.005:
        found.append(
            f"All the sound together is only {loudest.level:.2f} dB(A). That is the result, since "
            "an exclusion cannot make a night louder."
        )
    if loudest.coverage < 1 - 1e-4:
        missing = duration_text(EIGHT_HOURS * (1 - loudest.coverage))
        found.append(
            f"{missing} is missing. Had it been silent, Leq(8) would be "
            f"{loudest.lower_bound:.2f} dB(A)."
        )
    return found

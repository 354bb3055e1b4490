"""How Leq(8) was reached, in words."""

from datetime import tzinfo

import numpy as np

from railnoised import duration_text, span_text
from railnoised.acoustics.decibels import to_level
from railnoised.steps import Measured
from railnoised_plugins.rules.sleeping_quarters.night import Night
from railnoised_plugins.rules.sleeping_quarters.sounds.removal import NOT_THE_RAILROADS, STEADY
from railnoised_plugins.rules.sleeping_quarters.windows import EIGHT_HOURS


def steps(night: Night, zone: tzinfo | None) -> list[str]:
    """Without a zone, the data has no times of its own."""
    data, loudest = night.whole, night.loudest
    if loudest.level is None or loudest.lower_bound is None:
        return []
    found = []
    if zone and data.span.seconds > EIGHT_HOURS:
        found.append(f"The loudest eight hours are {span_text(*loudest.span, zone)}.")
    if loudest.removed:
        how = "and counts as silence" if loudest.kind == "padded" else "before averaging"
        found.append(f"{duration_text(loudest.removed)} is left out {how}.")
    mean = float(to_level(loudest.energy / loudest.averaged))
    found.append(f"Leq(8) = 10 log10(E / T), where E = sum of t x 10^({data.quantity}/10).")
    found += _taken_out(night.judged)
    found.append(
        f"E is {loudest.energy:,.0f} and T is {loudest.averaged:.0f} s, which gives "
        f"{mean:.2f} dB(A)."
    )
    if mean > loudest.level + 0.005:
        found.append(
            f"With the excluded time counted too, the level is only {loudest.level:.2f} dB(A). "
            "That is the result, since an exclusion cannot make a night louder."
        )
    if loudest.coverage < 1 - 1e-4:
        missing = duration_text(EIGHT_HOURS * (1 - loudest.coverage))
        found.append(
            f"{missing} is missing. Had it been silent, Leq(8) would be "
            f"{loudest.lower_bound:.2f} dB(A)."
        )
    return found


def _taken_out(data: Measured) -> list[str]:
    rows, found = data.rows, []
    steady, *causes = (
        float(np.nansum(rows[n] * rows.seconds)) for n in (STEADY, *NOT_THE_RAILROADS)
    )
    if steady > 0:
        found += [
            "A steady sound of level L that lasts t seconds takes t x 10^(L/10) from E.",
            f"Steady sounds have taken {steady:,.0f} from E.",
        ]
    if (varying := sum(causes) - steady) > steady * 1e-9:
        found += [
            "A sound with a residual level R that lasts t seconds leaves t x 10^(R/10) in E.",
            f"Sounds with a residual level have taken {varying:,.0f} from E.",
        ]
    return found

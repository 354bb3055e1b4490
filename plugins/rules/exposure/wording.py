"""A shift's calculation and its consequences, in words."""

from collections.abc import Iterator
from typing import Any

from railnoised import duration_text
from railnoised.acoustics.decibels import rounded
from railnoised.steps import Measured, exceeds
from railnoised_plugins.rules.exposure.doses import (
    ACTION_LEVEL,
    DERATING,
    FRA,
    LAVG,
    LIMIT,
    PEAK,
    row_doses,
)
from railnoised_plugins.rules.exposure.tally import Tally


def counted(data: Measured) -> str:
    seconds = data.rows.seconds[row_doses(data.rows, data.quantity) > 0].sum()
    what = "held dose" if data.quantity == LAVG else f"was {FRA.threshold:g} dB(A) or more"
    return (
        f"{data.quantity} {what} for {duration_text(seconds)} of "
        f"the {duration_text(data.seconds)} measured."
    )


def steps(shift: Tally, values: dict[str, Any], nrr: float | None, protector: str) -> list[str]:
    if values["dose"] is None:
        return []
    found = [
        "Dose = 100 x sum of C/T, with T = 8 h / 2^((L - 90)/5). TWA = 16.61 log10(dose/100) + 90.",
        f"The dose is {values['dose']:.2f}%.",
    ]
    if values["twa"] is not None:
        found.append(f"The TWA is {values['twa']:.2f} dB(A).")
    if values["projected_dose"] != values["dose"]:
        found.append(
            f"Projected dose = dose + its mean rate over the unmeasured part of "
            f"{duration_text(shift.length)} = {values['projected_dose']:.2f}%."
        )
    if values["protected_twa"] is not None:
        found.append(
            f"Protected TWA = TWA - (NRR {nrr:g} - 7) x {DERATING[protector]} "
            f"for the {protector.replace('-', ' ')} = {values['protected_twa']:.2f} dB(A)."
        )
    return found


def notes(shift: Tally, values: dict[str, Any], assumed_protector: bool) -> Iterator[str]:
    if values["dose"] is None:
        return
    others = ""
    if values["osha_dose"] is not None:
        others = (
            f"; by OSHA's settings {values['osha_dose']:.1f}%, by NIOSH's "
            f"{values['niosh_dose']:.1f}%"
        )
    yield f"Dose {values['dose']:.1f}%{others}."
    if values["twa"] is not None and not shift.running:
        yield (
            f"Over {duration_text(shift.length)} that projects to a dose of "
            f"{values['projected_dose']:.1f}%, a TWA of "
            f"{rounded(values['projected_twa']):.1f} dB(A)."
        )
    if values["action_level"]:
        yield (
            f"At or over the action level of {ACTION_LEVEL:g} dB(A): a hearing conservation "
            "program is required (49 CFR 227.107)."
        )
    if values["protectors_required"]:
        yield f"At or over {LIMIT:g} dB(A): hearing protectors are required (49 CFR 227.115(d))."
    if (protected := values["protected_twa"]) is not None:
        enough = "enough"
        if exceeds(protected, LIMIT):
            enough = "not enough"
        elif exceeds(protected, ACTION_LEVEL):
            enough = "enough, but not after a standard threshold shift"
        elif shift.unmeasured:
            enough = "enough for the time measured"
        which = "protector, if it is an earmuff," if assumed_protector else "protector"
        yield f"Under the {which} the TWA is {protected:.1f} dB(A): {enough} (49 CFR 227.117)."
    if values["peak"] is not None and exceeds(values["peak"], PEAK):
        yield (
            f"A peak of {values['peak']:.1f} dB is over the {PEAK:g} that impulses should not "
            "exceed (49 CFR 227 App. A I.C)."
        )

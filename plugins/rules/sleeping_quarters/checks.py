"""The conditions of a measurement in sleeping quarters, beyond those of every period."""

from dataclasses import replace

from railnoised import Check, duration_text
from railnoised.acoustics.decibels import rounded
from railnoised.steps import Period, attested
from railnoised_plugins.rules.sleeping_quarters.night import SPARSEST, Night
from railnoised_plugins.rules.sleeping_quarters.windows import EIGHT_HOURS

SITE_CITATION = "handbook 5.3.1"
SOURCE_CITATION = "49 CFR 228.309(h); handbook 5.3.5"


def coverage(period: Period, night: Night) -> Check:
    span = night.data.span
    covered = period.coverage_check(night.coverage, span)
    if span.seconds / EIGHT_HOURS >= period.min_coverage - 1e-9:
        return covered
    detail = f"The period lasts {duration_text(span.seconds)}, not eight hours."
    remedy = "Measure for eight hours, or widen the span or the hours."
    if period.set_by == "log":
        detail = f"Events in the log set a period of {duration_text(span.seconds)}, not 8 h."
        remedy = "If they only say what was heard, give `hours`, or both --from and --to."
    elif period.set_by == "occupied":
        detail = (
            f"The occupied period lasts {duration_text(span.seconds)}, and the limit is on "
            "eight occupied hours."
        )
        remedy = "Measure a stay of eight hours or more."
    return Check(
        "coverage", covered.status, detail, SITE_CITATION, effect=covered.effect, remedy=remedy
    )


def source(observed: bool | None, least: float | None) -> Check:
    """Only the railroad's noise can fail a night, and only a person can say whose it is.

    `least` is the level of the sounds confirmed as the railroad's, if they fail by themselves.
    """
    claim = "an observer listened throughout and excluded all noise that was not the railroad's"
    check = attested("observed", observed, claim, SOURCE_CITATION)
    if observed:
        return check
    if least is not None:
        detail = (
            "The sounds that are confirmed as the railroad's give at least "
            f"{rounded(least):.1f} dB(A) by themselves."
        )
        return Check(check.name, "ok", detail, SOURCE_CITATION)
    otherwise = "Or confirm the railroad's sounds, with `sound` entries."
    if observed is None:
        return replace(check, remedy=f"{check.remedy} {otherwise}")
    detail = "Nobody listened throughout, so some of the noise may not be the railroad's."
    remedy = f"Measure again with an observer, who excludes the noise of other sources. {otherwise}"
    return replace(check, status="unchecked", detail=detail, remedy=remedy, fact="")


def site(
    windows_closed: bool | None, hvac_excluded: bool | None, microphone_placed: bool | None
) -> list[Check]:
    closed = "the windows and doors were closed"
    hvac = "heating, cooling and ventilation are not counted"
    placed = "the microphone was at the noisiest bed"
    return [
        attested("windows_closed", windows_closed, closed, SOURCE_CITATION, "no-fail"),
        attested("hvac_excluded", hvac_excluded, hvac, SOURCE_CITATION, "no-fail"),
        attested("microphone_placed", microphone_placed, placed, SITE_CITATION, "no-pass"),
    ]


def response(night: Night) -> list[Check]:
    if "LAF" in night.quantities:
        detail = "Fast samples miss sound between them; LAeq or Slow samples do not."
    elif night.sparse:
        detail = f"Slow samples over {SPARSEST} s apart miss sound between them."
    else:
        return []
    remedy = "Log LAeq, or Slow levels every second."
    return [Check("response", "unchecked", detail, "handbook 5.3.2", remedy=remedy)]

"""Types of facts that several rules take."""

from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from railnoised import Check
from railnoised.acoustics.decibels import rounded
from railnoised.steps import Number

Level = Annotated[Number, Field(ge=-100, le=200)]
Speed = Annotated[Number, Field(ge=0, le=300), AfterValidator(lambda mph: float(rounded(mph)))]


def _unless_unknown(given: object) -> object:
    return None if str(given).strip().lower() == "unknown" else given


SpeedOrUnknown = Annotated[Speed | None, BeforeValidator(_unless_unknown)]


def oldest_build(given: object) -> object:
    """A date, a year or "unknown", or the oldest of a list of them. A year is its last day."""
    if isinstance(given, list):
        dates = [oldest_build(each) for each in given]
        return None if None in dates else min(dates, key=str, default=None)
    if _unless_unknown(given) is None:
        return None
    if isinstance(given, date):
        return given
    text = str(given).strip()
    try:
        return date.fromisoformat(f"{text}-12-31" if len(text) == 4 else text)
    except ValueError:
        raise ValueError("write it as 1985-06-30, 1985 or unknown") from None


def disputed_speed(stated: float | None, timed: float) -> Check:
    """For a stated speed that leads to another verdict than that of the beams."""
    detail = f"The beams give {timed:g} mph, not {stated:g}, and that would change the verdict."
    remedy = "Check the beams' spacing. If it is right, leave out `speed_mph`."
    return Check("speed", "unchecked", detail, remedy=remedy)

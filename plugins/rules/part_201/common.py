"""What the rules of 40 CFR 201 have in common."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated

from pydantic import BeforeValidator

from railnoised import Check, duration_text
from railnoised.steps import EventRule, Observation, attested

TOLERANCE = 2.0  # 49 CFR 210.25, 210.29(c)
LAST_OLDER_BUILD = date(1979, 12, 31)  # 40 CFR 201.11(a), 201.12(a)
WEATHER = {"wind": (0, 12), "gusts": (0, 20), "precipitation": (0, 0)}  # 201.23(h), 201.25(c)
CALIBRATION_INTERVAL = 3600.0  # 49 CFR 210.25(b)(1)(i)


def _oldest(given: object) -> object:
    if isinstance(given, list):
        dates = [_oldest(each) for each in given]
        return None if None in dates else min(dates, key=str, default=None)
    if given is None or str(given).strip().lower() == "unknown":
        return None
    if isinstance(given, date):
        return given
    text = str(given).strip()
    try:
        # Every day of a year is on the same side of the only date that matters.
        return date.fromisoformat(f"{text}-12-31" if len(text) == 4 else text)
    except ValueError:
        raise ValueError("write it as 1985-06-30, 1985 or unknown") from None


Built = Annotated[date | None, BeforeValidator(_oldest)]


def is_older(built: date | None) -> bool:
    """A locomotive of unknown age counts as an older one: 49 CFR 210.29(a)(3)."""
    return built is None or built <= LAST_OLDER_BUILD


def age_text(built: date | None) -> str:
    if built is None:
        return "of unknown age"
    return "built by the end of 1979" if is_older(built) else "built after 1979"


def hourly_calibration(events: Sequence[Observation]) -> list[Check]:
    """Unchecked if the log shows over an hour between the calibrations around an event."""
    longest = max(
        (
            drift.final.start - (drift.initial.end or drift.initial.start)
            for event in events
            for drift in event.calibrations.drifts(event.entry)
            if drift.initial.start is not None and drift.final.start is not None
        ),
        default=0,
    )
    if longest <= CALIBRATION_INTERVAL:
        return []
    detail = f"No calibration is logged for {duration_text(longest)}; one is needed each hour."
    remedy = "Calibrate every hour, and at once after a level that is over the limit."
    return [Check("hourly check", "unchecked", detail, "49 CFR 210.25(b)(1)", remedy=remedy)]


class SidelineRule(EventRule):
    """A rule about a measurement 100 ft from the track."""

    site_clear: bool | None = None
    """No large reflecting object is in the clear zone, 80% of the rail top is in sight, and the
    ground at the microphone is from 10 ft under the rail top to 5 ft over it."""
    microphone_placed: bool | None = None
    """The microphone had its windscreen, and was 4 ft high and 100 ft from the track's center."""

    def site_checks(self) -> list[Check]:
        site = "the site was clear, level and in sight of the rail"
        microphone = "the microphone was 4 ft high and 100 ft from the track"
        return [
            attested("site_clear", self.site_clear, site, "40 CFR 201.23(a)-(d)"),
            attested("microphone_placed", self.microphone_placed, microphone, "40 CFR 201.24"),
        ]


class PropertyRule(EventRule):
    """A rule about a measurement on residential or commercial property beside a yard."""

    site_clear: bool | None = None
    """The place is receiving property, 6.6 ft or more from a building's wall, with no other
    vertical surface over 4 ft high within 33 ft (a boundary noise barrier aside)."""
    microphone_placed: bool | None = None
    """The microphone had its windscreen, was 4 to 5 ft high, and nobody stood in its way."""

    def site_checks(self, citation: str) -> list[Check]:
        site = "the site was receiving property, clear of reflecting surfaces"
        microphone = "the microphone was 4 to 5 ft high and unobstructed"
        return [
            attested("site_clear", self.site_clear, site, "40 CFR 201.25(a), (b)"),
            attested("microphone_placed", self.microphone_placed, microphone, citation),
        ]

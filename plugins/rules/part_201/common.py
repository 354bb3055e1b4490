"""What the rules of 40 CFR 201 have in common."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Annotated

from pydantic import BeforeValidator

from railnoised import Check, Figure, duration_text
from railnoised.steps import CalibrationDemands, EventRule, Observation, attested
from railnoised_plugins.rules.shared.facts import oldest_build

TOLERANCE = 2.0  # 49 CFR 210.25, 210.29(c)
LAST_OLDER_BUILD = date(1979, 12, 31)  # 40 CFR 201.11(a), 201.12(a)
FIRST_NEWER_BUILD = date(1980, 1, 1)
WEATHER = {"wind": (0, 12), "gusts": (0, 20), "precipitation": (0, 0)}  # 201.23(h), 201.25(c)
CALIBRATION_INTERVAL = 3600.0  # 49 CFR 210.25(b)(1)(i)
AFTER_A_FAIL = 900.0  # our reading of "immediately" in that paragraph


Built = Annotated[date | None, BeforeValidator(oldest_build)]


def is_older(built: date | None) -> bool:
    """A locomotive of unknown age counts as an older one: 49 CFR 210.29(a)(3)."""
    return built is None or built <= LAST_OLDER_BUILD


def age_text(built: date | None) -> str:
    if built is None:
        return "of unknown age"
    return "built by the end of 1979" if is_older(built) else "built after 1979"


def calibration_checks(
    events: Sequence[Observation], figure: Figure, citation: str, *, series: bool = False
) -> list[Check]:
    """The equipment and its calibrations. In a `series`, each event has a finding of its own."""
    demands = CalibrationDemands(
        citation,
        after_fail=AFTER_A_FAIL,
        series=series,
        times_citation="49 CFR 210.25(b)(1)(i)",
        lapsed="failed",
        equipment_citation="40 CFR 201.22, 49 CFR 210.25(b)(1)(ii)",
    )
    return [*demands.event_checks(events, failed=figure.outside), *_hourly(events)]


def _hourly(events: Sequence[Observation]) -> list[Check]:
    """Unchecked if the log shows over an hour between the calibrations around an event."""
    longest = max((each for event in events for each in _intervals(event)), default=0)
    if longest <= CALIBRATION_INTERVAL:
        return []
    detail = f"No calibration is logged for {duration_text(longest)}; one is needed each hour."
    remedy = "If the meter was calibrated in between, log that. Otherwise measure again."
    return [Check("hourly check", "unchecked", detail, "49 CFR 210.25(b)(1)", remedy=remedy)]


def _intervals(event: Observation) -> Iterator[float]:
    """The time between an event's calibrations. If they have none, the events between show it."""
    calibrations = event.calibrations
    for drift in calibrations.drifts(event.entry):
        if drift.initial.start is not None and drift.final.start is not None:
            yield drift.final.start - (drift.initial.end or drift.initial.start)
        else:
            logged = calibrations.evidence.entries("event", event.instrument)
            starts = [e.start for e in logged if e.start and drift in calibrations.drifts(e)]
            yield max(starts, default=0) - min(starts, default=0)


class SidelineRule(EventRule):
    """A rule about a measurement 100 ft from the track."""

    site_clear: bool | None = None
    """No large reflecting object is in the clear zone, 80% of the rail top is in sight, and the
    ground at the microphone is from 10 ft under the rail top to 5 ft over it. A load cell needs no
    sight of the rail."""
    microphone_placed: bool | None = None
    """The microphone had its windscreen, and was 4 ft high and 100 ft from the track's center."""
    yard_over_65: bool | None = None
    """Needed to fail a switcher built by 1979, or a load cell: the yard exceeds 65 dB(A) on
    receiving property. Otherwise they are deemed to comply with their own limits."""

    def site_checks(self, *, sight_lines: bool = True) -> list[Check]:
        site, citation = "the site was clear, level and in sight of the rail", "201.23(a)-(d)"
        if not sight_lines:
            site, citation = "the site was clear and level", "201.16(a), 201.23(a), (d)"
        microphone = "the microphone was 4 ft high and 100 ft from the track"
        return [
            attested("site_clear", self.site_clear, site, f"40 CFR {citation}"),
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

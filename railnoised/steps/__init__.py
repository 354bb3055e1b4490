"""The steps that regulations share, for built-in and third-party rules."""

from railnoised.steps.calibration import Calibrations
from railnoised.steps.checks import attested, coverage_check, exceeds, limit_check
from railnoised.steps.hours import Hours
from railnoised.steps.logged import Lasting, LoggedEvents, by_period, swap_checks, with_facts_of
from railnoised.steps.measured import Measured
from railnoised.steps.meter import Meter
from railnoised.steps.metric import Metric, Observation
from railnoised.steps.observer import EventRule, Observer
from railnoised.steps.passages import passages
from railnoised.steps.typed import typed_calibration, typed_levels
from railnoised.steps.unused import unused_checks, unused_rows
from railnoised.steps.weather import MS_PER_MPH, WIND_LIMIT_MPH

__all__ = [
    "MS_PER_MPH",
    "WIND_LIMIT_MPH",
    "Calibrations",
    "EventRule",
    "Hours",
    "Lasting",
    "LoggedEvents",
    "Measured",
    "Meter",
    "Metric",
    "Observation",
    "Observer",
    "attested",
    "by_period",
    "coverage_check",
    "exceeds",
    "limit_check",
    "passages",
    "swap_checks",
    "typed_calibration",
    "typed_levels",
    "unused_checks",
    "unused_rows",
    "with_facts_of",
]

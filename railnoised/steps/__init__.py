"""The steps that regulations share, for built-in and third-party rules."""

from railnoised.model.finding import Doubt
from railnoised.model.measurements.units import MS_PER_MPH
from railnoised.steps.checks import attested, coverage_check, exceeds, limit_check
from railnoised.steps.defaults import default_checks
from railnoised.steps.equipment.entry import Equipment
from railnoised.steps.events.beam_passages import Passage, passages
from railnoised.steps.events.metric import Metric, Observation
from railnoised.steps.events.observer import EventRule, Observer
from railnoised.steps.events.surroundings import Surroundings
from railnoised.steps.events.weather_check import WIND_LIMIT_MPH
from railnoised.steps.facts import Number
from railnoised.steps.measuring.bounds import Bounds, bounds
from railnoised.steps.measuring.calibration import Calibrations, Drift, swap_checks
from railnoised.steps.measuring.demands import CalibrationDemands, stated_meters
from railnoised.steps.measuring.hours import Hours
from railnoised.steps.measuring.measured import Measured
from railnoised.steps.measuring.meter import Meter
from railnoised.steps.measuring.statistics import Statistic
from railnoised.steps.measuring.uncounted import unused_checks, unused_rows
from railnoised.steps.periods.period import Period
from railnoised.steps.periods.period_events import Lasting, LoggedEvents, by_period, with_facts_of
from railnoised.steps.periods.period_rule import PeriodRule
from railnoised.steps.periods.shift_entry import ShiftEntry
from railnoised.steps.periods.sound_entry import SoundEntry
from railnoised.steps.periods.typed_levels import typed_calibration, typed_levels

__all__ = [
    "MS_PER_MPH",
    "WIND_LIMIT_MPH",
    "Bounds",
    "CalibrationDemands",
    "Calibrations",
    "Doubt",
    "Drift",
    "Equipment",
    "EventRule",
    "Hours",
    "Lasting",
    "LoggedEvents",
    "Measured",
    "Meter",
    "Metric",
    "Number",
    "Observation",
    "Observer",
    "Passage",
    "Period",
    "PeriodRule",
    "ShiftEntry",
    "SoundEntry",
    "Statistic",
    "Surroundings",
    "attested",
    "bounds",
    "by_period",
    "coverage_check",
    "default_checks",
    "exceeds",
    "limit_check",
    "passages",
    "stated_meters",
    "swap_checks",
    "typed_calibration",
    "typed_levels",
    "unused_checks",
    "unused_rows",
    "with_facts_of",
]

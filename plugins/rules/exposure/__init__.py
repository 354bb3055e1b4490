"""49 CFR 227: an employee's noise exposure over a shift."""

from railnoised_plugins.rules.exposure.rule import Exposure

RULE = Exposure

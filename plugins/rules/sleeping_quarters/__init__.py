"""49 CFR 228: noise in employees' sleeping quarters."""

from railnoised_plugins.rules.sleeping_quarters.rule import SleepingQuarters

RULE = SleepingQuarters

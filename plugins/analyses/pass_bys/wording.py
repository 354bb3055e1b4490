"""Words for a pass-by that the record's events, the commands and the dashboard share."""

from railnoised_plugins.analyses.pass_bys.pass_by import PassBy
from railnoised_plugins.analyses.shared.units import MPH
from railnoised_plugins.analyses.shared.values import text


def mph(speed: float | None) -> str:
    return text(speed and speed / MPH)


def remark(pass_by: PassBy) -> str:
    """The status, and the reason for it."""
    if pass_by.rejected is not None:
        return ": ".join(filter(None, ("rejected", pass_by.rejected)))
    causes = [problem.partition(":")[0].rstrip(".").lower() for problem in pass_by.result.problems]
    return ", ".join(causes) or pass_by.status

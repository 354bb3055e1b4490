"""49 CFR 229.121(a)(1): the static cab noise of a new design or model."""

import math
import statistics
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from railnoised import Check, Evidence, Figure, Finding, InputError, Rule, plural
from railnoised.steps import Number, attested, limit_check
from railnoised_plugins.rules.cab.covered import Built, build_checks

MEAN_LIMIT = 85.0  # 229.121(a)(1)
UPPER_LIMIT, CONFIDENCE = 87.0, 0.99  # 229.121(a)(1)

CabLevel = Annotated[Number, Field(ge=20, le=150)]  # beyond these lies a misplaced decimal point


class CabFleet(Rule):
    """A new model's cabs: a mean of at most 85 dB(A), with an upper 99% limit of at most 87.

    Takes one level for each locomotive, as the rule `cab` gives it. There is no tolerance.
    """

    title = "Cab noise of a locomotive model"
    regulation = "49 CFR 229.121(a)(1)"
    example = "# This rule needs no log: give `levels` among the facts.\n"

    levels: list[CabLevel] = Field(default_factory=list, examples=[[82.4, 83.1, 81.9, 84.0]])
    """Each locomotive's highest LAeq, with any adjustment for drift and loading already made."""
    built: Built = Field(None, examples=[2015])
    """Needed to fail: when the oldest of them was built. The limits begin after 2007-10-29."""
    tests_valid: bool | None = None
    """Each level comes from a calibrated static test of four positions."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        if not self.levels:
            if evidence.now is not None:
                return
            raise InputError(
                "There are no levels; give one for each locomotive, as in "
                "--set 'levels=[82.4, 83.1]'."
            )
        count, mean = len(self.levels), statistics.fmean(self.levels)
        figures = [Figure("Mean", mean, MEAN_LIMIT)]
        remedy = "Reduce the cab's noise, and test again."
        checks = [limit_check(figures[0], self.regulation, remedy=remedy)]
        steps = [f"The arithmetic mean of {count} locomotives = {mean:.2f} dB(A)."]
        deviation = upper = None
        if count > 1:
            deviation, t = statistics.stdev(self.levels), _student(count - 1)
            upper = mean + t * deviation / math.sqrt(count)
            bound = Figure("Upper 99% limit", upper, UPPER_LIMIT)
            figures.append(bound)
            remedy = "Find why the locomotives differ, and test a larger sample chosen at random."
            checks.append(limit_check(bound, self.regulation, name="upper limit", remedy=remedy))
            steps += [
                f"Their standard deviation s, with n - 1, = {deviation:.2f} dB.",
                f"Student's one-sided 99% t for {count - 1} degrees of freedom = {t:.3f}.",
                f"Upper limit = mean + t s / sqrt(n) = {upper:.2f} dB(A).",
            ]
        else:
            detail, remedy = "One locomotive gives no confidence limit.", "Test more locomotives."
            checks.append(Check("sample", "failed", detail, self.regulation, remedy=remedy))
        checks += build_checks(self.built, passes=not any(each.outside for each in figures))
        claim = "each level comes from a calibrated static test"
        yield Finding(
            subject=plural(count, "locomotive"),
            span=None,
            values={"mean": mean, "stdev": deviation, "upper_limit": upper, "limit": MEAN_LIMIT},
            figures=figures,
            checks=[*checks, attested("tests_valid", self.tests_valid, claim, "handbook 5.2")],
            steps=steps,
        )


def _student(degrees_of_freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, CONFIDENCE))

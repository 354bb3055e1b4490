"""What a rule concludes. The verdict follows from the checks, so no rule can skip one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from railnoised.model.span import Span

Verdict = Literal["pass", "inconclusive", "fail"]
Status = Literal["ok", "failed", "unchecked"]
Effect = Literal["fail", "inconclusive", "no-pass", "no-fail"]

_STATUSES_BY_SEVERITY = ("ok", "unchecked", "failed")


@dataclass(frozen=True)
class Check:
    """A limit or a condition of the measurement.

    `effect` is what it does to the verdict if it has failed. A limit has `fail`. A condition
    has `inconclusive`; or `no-pass` if it makes the figure a lower bound, which can still fail;
    or `no-fail` if it makes it an upper bound. `remedy` says what to do unless the check is ok.
    A check that rests on `simulated` data makes its finding simulated too.
    """

    name: str
    status: Status
    detail: str
    citation: str = ""
    _: KW_ONLY
    effect: Effect = "inconclusive"
    remedy: str = ""
    simulated: bool = False


def severity(check: Check) -> int:
    """A sort key that puts ok first, then unchecked, then failed."""
    return _STATUSES_BY_SEVERITY.index(check.status)


@dataclass(frozen=True)
class Figure:
    """The headline of a finding: a value against its limit and any tolerance above that."""

    label: str
    value: float | None
    limit: float
    _: KW_ONLY
    unit: str = "dB(A)"
    tolerance: float = 0.0
    lower_limit: float | None = None

    @property
    def margin(self) -> float | None:
        """How far the value is inside what is allowed; negative when it is outside."""
        if self.value is None:
            return None
        under = self.limit + self.tolerance - self.value
        return under if self.lower_limit is None else min(under, self.value - self.lower_limit)


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """A forecast for a running night or shift. Each of `lines` is a label and its value."""

    used: float
    projected: float | None
    heading_over: bool
    lines: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The result for one night, shift, pass-by or test.

    `values` go to JSON as they are. `steps` spell out the calculation for the report, `left_out`
    lists removed time with its reasons, and `digest` identifies the rows used.
    """

    subject: str
    span: Span | None
    values: Mapping[str, Any]
    checks: Sequence[Check]
    figure: Figure | None = None
    instrument: str | None = None
    quantity: str | None = None
    simulated: bool = False
    steps: Sequence[str] = ()
    notes: Sequence[str] = ()
    left_out: Sequence[tuple[Span, str]] = ()
    digest: str | None = None
    outlook: Outlook | None = field(default=None)

    def __post_init__(self) -> None:
        if any(check.simulated for check in self.checks):
            object.__setattr__(self, "simulated", True)

    @property
    def verdict(self) -> Verdict:
        failed = {check.effect for check in self.checks if check.status == "failed"}
        if "inconclusive" in failed:
            return "inconclusive"
        if "fail" in failed:
            return "inconclusive" if "no-fail" in failed else "fail"
        # A pass needs a limit that was really compared.
        compared = any(check.effect == "fail" and check.status == "ok" for check in self.checks)
        return "pass" if compared and "no-pass" not in failed else "inconclusive"

    @property
    def provisional(self) -> bool:
        return any(check.status == "unchecked" for check in self.checks)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The overall verdict. With nothing judged it is inconclusive."""
    return max(verdicts, key=("pass", "inconclusive", "fail").index, default="inconclusive")

"""What a rule concludes. The verdict follows from its checks and from the bounds of its figures."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

from railnoised.acoustics.decibels import rounded
from railnoised.model.sheet import Entry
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
    A check that rests on `simulated` data makes its finding simulated too. An attestation names
    the `fact` that it asks for, and its `claim` completes "The operator attests that".
    """

    name: str
    status: Status
    detail: str
    citation: str = ""
    _: KW_ONLY
    effect: Effect = "inconclusive"
    remedy: str = ""
    simulated: bool = False
    fact: str = ""
    claim: str = ""


def severity(check: Check) -> int:
    """A sort key that puts ok first, then unchecked, then failed."""
    return _STATUSES_BY_SEVERITY.index(check.status)


@dataclass(frozen=True)
class Doubt:
    """One reason why a figure is not exact, with the least and the most that it alone allows.

    If it can put the figure on the other side of its limit, the verdict is provisional. A
    `decisive` one, which leaves the value no more than a bound, makes it inconclusive.
    """

    name: str
    detail: str
    least: float
    most: float
    _: KW_ONLY
    remedy: str = ""
    citation: str = ""
    decisive: bool = False


class _Unstated(float):
    """A bound that only repeats the value, so that a copy with another value drops it."""


@dataclass(frozen=True)
class Figure:
    """A value against its limit and any tolerance above that.

    `least` and `most` are what it can be, given all that is known, and `doubts` say why. They
    default to the value, and an open bound is infinite. All are compared at `decimals`.
    """

    label: str
    value: float | None
    limit: float
    _: KW_ONLY
    unit: str = "dB(A)"
    tolerance: float = 0.0
    lower_limit: float | None = None
    least: float = field(default=_Unstated())
    most: float = field(default=_Unstated())
    doubts: Sequence[Doubt] = ()
    decimals: int = 1

    def __post_init__(self) -> None:
        for name, unknown in (("least", -math.inf), ("most", math.inf)):
            if isinstance(getattr(self, name), _Unstated):
                bound = _Unstated(unknown if self.value is None else self.value)
                object.__setattr__(self, name, bound)

    @property
    def states_bounds(self) -> bool:
        return not (isinstance(self.least, _Unstated) and isinstance(self.most, _Unstated))

    @property
    def outside(self) -> bool:
        """Whether the value, rounded as it is compared, breaks the limit."""
        return self._side(self.value) != 0

    @property
    def settled(self) -> bool:
        """Whether the least and the most lead to the same verdict."""
        return self._side(self.least) == self._side(self.most)

    def reaches(self, threshold: float) -> bool | None:
        """Whether the figure is at or over a threshold, or None if its bounds cannot tell."""
        least, most = (self._compared(each) >= threshold for each in (self.least, self.most))
        return least if least == most else None

    @property
    def margin(self) -> float | None:
        """How far the value is inside what is allowed; negative when it is outside."""
        if self.value is None:
            return None
        under = self.limit + self.tolerance - self.value
        return under if self.lower_limit is None else min(under, self.value - self.lower_limit)

    def doubt_checks(self) -> list[Check]:
        """A check for each doubt that could change the verdict on this figure."""
        if self.settled or not self.states_bounds:
            return []
        side = self._side(self.value)
        crossing = [d for d in self.doubts if {self._side(d.least), self._side(d.most)} != {side}]
        if not crossing:  # it takes several together, or the rule gave no reasons
            up, value = self._side(self.most) != side, self.value or -math.inf
            helping = [d for d in self.doubts if (d.most > value if up else d.least < value)]
            crossing = [replace(doubt, decisive=False) for doubt in helping] or [
                Doubt("bounds", "", 0, 0, decisive=math.isinf(self.most if up else self.least))
            ]
        return [
            Check(
                doubt.name,
                "failed" if doubt.decisive else "unchecked",
                f"{doubt.detail} {self.label} could be {self._range()}.".strip(),
                doubt.citation,
                effect="no-fail" if side else "no-pass",
                remedy=doubt.remedy,
            )
            for doubt in crossing
        ]

    def _compared(self, value: float) -> float:
        return float(rounded(value, self.decimals)) if math.isfinite(value) else value

    def _side(self, value: float | None) -> int:
        """1 over what is allowed, -1 under it, and otherwise 0."""
        if value is None:
            return 0
        if self._compared(value) > self.limit + self.tolerance + 1e-9:
            return 1
        return (
            -1 if self.lower_limit is not None and self._compared(value) < self.lower_limit else 0
        )

    def _range(self) -> str:
        least, most = (
            f"{self._compared(each):.{self.decimals}f}" for each in (self.least, self.most)
        )
        if math.isinf(self.most):
            return "anything" if math.isinf(self.least) else f"{least} {self.unit} or more"
        start = "anything up" if math.isinf(self.least) else f"from {least}"
        return f"{start} to {most} {self.unit}".strip()


class _Ranked(tuple[Figure, ...]):
    """A finding's own figures, so that a copy with another `figure` replaces their headline."""


def _gravity(figure: Figure) -> tuple[bool, int]:
    """A sort key: within the limit, no more than a bound, perhaps outside, and surely outside."""
    checks = figure.doubt_checks()
    doubt = max(map(severity, checks), default=0)
    return figure.outside, -doubt if figure.outside else any(c.status == "failed" for c in checks)


def _with_doubts(checks: Sequence[Check], figures: Sequence[Figure]) -> list[Check]:
    """The checks, with those that the figures' bounds call for in place of their namesakes."""
    found = list(checks)
    # One figure that is outside its limit is enough, whatever the others may be.
    for figure in figures[:1] if figures[0].outside else figures:
        for new in figure.doubt_checks():
            at = next((n for n, old in enumerate(found) if old.name == new.name), None)
            if at is None or found[at].effect == "fail":
                found += [] if new in found else [new]
            elif severity(new) > severity(found[at]):
                found[at] = new
            elif new.status == "failed" and new.effect != found[at].effect:
                found[at] = replace(found[at], effect="inconclusive")
            elif new.status != found[at].status and new not in found:
                found.append(new)
    return found


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """A forecast for a running night or shift. Each of `lines` is a label and its value."""

    used: float
    projected: float | None
    heading_over: bool
    lines: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Cause:
    """One cause's `share`, from 0 to 1, of all the sound of a finding, and its `level` alone.

    One that the limit does not cover is not `counted`.
    """

    name: str
    share: float
    level: float | None = None
    counted: bool = True


@dataclass(frozen=True)
class Detail:
    """A small table that shows what made a finding, with its cells as they are to be read."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """The result for one night, shift, pass-by or test.

    `values` go to JSON as they are. `steps` spell out the calculation for the report, `left_out`
    lists removed time with its reasons, and `digest` identifies the rows used. `entry_levels`
    are the levels that were measured from the record for entries of the log.

    `causes` and `details` show what made the result, and `sounds` are the spans to label in a
    plot, each with its name and whether it is confirmed. `period_name` is what the finding is
    about, such as "night".

    Give one `figure`, or several `figures`. The worst of them becomes the headline `figure` and
    comes first; of equals, the one given first. Bounds that lie on both sides of a limit add
    their own checks.
    """

    subject: str
    span: Span | None
    values: Mapping[str, Any]
    checks: Sequence[Check]
    figure: Figure | None = None
    figures: Sequence[Figure] = ()
    instrument: str | None = None
    quantity: str | None = None
    simulated: bool = False
    steps: Sequence[str] = ()
    notes: Sequence[str] = ()
    left_out: Sequence[tuple[Span, str]] = ()
    digest: str | None = None
    entry_levels: Sequence[tuple[Entry, float]] = ()
    outlook: Outlook | None = field(default=None)
    causes: Sequence[Cause] = ()
    details: Sequence[Detail] = ()
    sounds: Sequence[tuple[Span, str, bool]] = ()
    period_name: str = ""

    def __post_init__(self) -> None:
        if any(check.simulated for check in self.checks):
            object.__setattr__(self, "simulated", True)
        figures = list(self.figures)
        if not figures or isinstance(self.figures, _Ranked):
            figures[:1] = [self.figure] if self.figure else []
        if figures:
            figures.insert(0, figures.pop(figures.index(max(figures, key=_gravity))))
            object.__setattr__(self, "figure", figures[0])
            if any(figure.doubt_checks() for figure in figures):
                object.__setattr__(self, "checks", _with_doubts(self.checks, figures))
        object.__setattr__(self, "figures", _Ranked(figures))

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

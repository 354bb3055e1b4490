"""A day's dose, and what the time that was not measured leaves open about it."""

import math
from dataclasses import replace

from railnoised import Check, Figure, duration_text
from railnoised.steps import Bounds, Doubt, exceeds
from railnoised_plugins.rules.exposure.doses import FRA, LIMIT, dose_at, level_of

CITATION = "49 CFR 227 App. A"

_PROJECTABLE = 0.75
_USUAL_COVERAGE = 0.99 - 1e-9


class Tally:
    """The `dose` of some measured `seconds`, in a shift of some `length`, with its `twa`.

    `removed` is the time that was knowingly left out. `unmeasured` is the doubt that time without
    data leaves about any figure of the shift.
    """

    dose: float
    seconds: float
    removed: float
    length: float
    coverage: float
    twa: Bounds
    running = False

    def _project(self, extent: float, min_coverage: float, *, may_decide: bool) -> None:
        """`extent` is the time that must be accounted for."""
        accounted = self.seconds + self.removed
        self.complete = self.coverage >= min_coverage - 1e-9
        self.projects = bool(may_decide and self.seconds and not (self.complete or self.running))
        self.projected = self.dose
        if self.seconds:  # excluded time adds no dose, and is not made up for
            self.projected *= 1 + max(self.length - accounted, 0) / self.seconds
        self.unmeasured = None
        if accounted < extent * min_coverage - 1e-6:
            self.unmeasured = self._unmeasured(accounted, extent)
            self.twa = self.open_above(self.twa)
        elif self.coverage < _USUAL_COVERAGE:
            self.twa = self.twa.widened(self._forgiven())

    def _typed_checks(self, typed: float) -> list[Check]:
        """A fail that needs the `typed` dose is only as sure as those levels were steady."""
        whole, rest = (level_of(max(each, 1)) for each in (self.dose, self.dose - typed))
        if exceeds(rest, LIMIT) or not exceeds(whole, LIMIT):
            return []
        detail = "Typed levels are taken as steady. The Leq of a varying sound overstates its dose."
        remedy = "Log the levels of each second, or give a dosimeter's dose in a shift entry."
        return [Check("steady levels", "unchecked", detail, CITATION, remedy=remedy)]

    def _doubt_breaks(self, worked: float | None) -> None:
        """If short exclusions were off duty, as much of the time `worked` went unmeasured."""
        if not (worked and self.seconds) or self.unmeasured or self.running:
            return
        if (missing := min(self.removed, worked - self.seconds)) > worked * (1 - _USUAL_COVERAGE):
            detail = (
                f"If the time left out was off duty, {duration_text(missing)} of work was not "
                "measured, and may have been as loud as the rest."
            )
            remedy = "Measure the whole shift, or give shift_length without the time left out."
            most = level_of(dose_at(self.twa.most) + self.dose * missing / self.seconds)
            self.twa = self.twa.widened(
                Doubt("breaks", detail, level_of(self.dose), most, remedy=remedy)
            )

    def open_above(self, figure: Bounds) -> Bounds:
        """A figure of this shift, with the doubt of its unmeasured time."""
        if not self.unmeasured:
            return figure
        value = -math.inf if figure.value is None else figure.value
        return figure.widened(replace(self.unmeasured, least=value))

    def figures(self) -> list[Figure]:
        """The measured TWA, after the projected one if that decides."""
        measured = self.twa.figure("TWA", LIMIT)
        if not self.projects or measured.outside or measured.value is None:
            return [measured]
        projected = replace(measured, label="Projected TWA", value=FRA.twa(self.projected))
        return [projected, measured]

    def coverage_check(self, check: Check) -> Check:
        if self.projects and self.unmeasured and not self.unmeasured.decisive:
            # The figure's own doubt says so, unless the measured dose fails by itself.
            return replace(check, status="ok", detail=self.unmeasured.detail, remedy="")
        return check

    def _unmeasured(self, accounted: float, extent: float) -> Doubt:
        if self.complete:  # the data is whole, but shorter than a usual shift
            return Doubt("shift", "The shift may have lasted longer.", 0, math.inf)
        measured = self.seconds / max(self.length - self.removed, 1)
        return Doubt(
            "coverage",
            f"{duration_text(accounted)} of the {duration_text(extent)} is accounted for.",
            0,
            math.inf,
            remedy="Measure the whole shift. Exclude a gap only if the employee was off duty.",
            citation=CITATION,
            decisive=not (self.projects and measured >= _PROJECTABLE - 1e-9),
        )

    def _forgiven(self) -> Doubt:
        """A lower `min_coverage` lets the measured time stand for the rest, but not firmly."""
        detail = "The time that is missing may have been louder than the rest."
        remedy = "Measure the whole shift."
        return Doubt("coverage", detail, level_of(self.dose), math.inf, remedy=remedy)

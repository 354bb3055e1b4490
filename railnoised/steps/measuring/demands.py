"""What a regulation demands of equipment and field calibrations, and the checks that follow."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING

from railnoised.model.finding import Check, Status, severity
from railnoised.model.formatting import listing
from railnoised.model.sheet import Entry, times
from railnoised.model.span import Span, apart
from railnoised.model.times import DAY, duration_text, local_time
from railnoised.steps.equipment.entry import Equipment
from railnoised.steps.measuring.calibration import Calibrations
from railnoised.steps.measuring.certificates import distinct, equipment_check, uses

if TYPE_CHECKING:
    from railnoised.steps.events.metric import Observation

_WINDOW = 30  # seconds; the time measured for an instant may reach into the next calibration
_IF_MADE = "If such a calibration was made, log it with its true time. Otherwise measure again"


@dataclass(frozen=True)
class CalibrationDemands:
    """A regulation's demands on the meter, the calibrator and the field calibrations.

    `citation` is that of the `drift` allowed, in dB. The calibrations before and after must be
    `within` so many seconds of the test; without that, within a day if they have times. A failing
    result needs one within `after_fail` seconds. `lapsed` is the status that a certificate over a
    year old gives. With `series`, drift also counts from the first of the day's earlier events.
    """

    citation: str
    _: KW_ONLY
    drift: float = 1.0
    within: float | None = None
    after_fail: float | None = None
    series: bool = False
    times_citation: str = ""
    worst_class: int = 2
    lapsed: Status = "unchecked"
    equipment_citation: str = ""

    def checks(
        self,
        calibrations: Calibrations,
        subjects: Span | Sequence[Entry],
        *,
        failed: bool = False,
    ) -> list[Check]:
        """The checks of a span, or of one test's entries. `failed`: it is over its limit."""
        if isinstance(subjects, Span):
            return self._checks(calibrations, [subjects], [subjects], failed)
        return self._checks(calibrations, subjects, _known(map(times, subjects)), failed)

    def event_checks(self, events: Sequence["Observation"], *, failed: bool = False) -> list[Check]:
        """The checks of one test's events: of each name, the worst among their instruments."""
        worst: dict[str, Check] = {}
        for own in _by_instrument(events):
            entries = [each.entry for each in own]
            for check in self._checks(own[0].calibrations, entries, _spans(own), failed):
                worst[check.name] = max(worst.get(check.name, check), check, key=severity)
        return list(worst.values())

    def _checks(
        self,
        calibrations: Calibrations,
        subjects: Sequence[Span | Entry],
        spans: Sequence[Span],
        failed: bool,
    ) -> list[Check]:
        used = list(uses(calibrations, spans))
        found = [
            calibrations.test_check(subjects, self.citation, self.drift, series=self.series),
            *self._times(calibrations, subjects, spans),
            *calibrations.swap_checks(subjects),
            equipment_check(used, self.equipment_citation, self.worst_class, self.lapsed),
        ]
        if failed and self.after_fail is not None:
            found.append(self._after_fail(calibrations, spans, self.after_fail))
        return found

    def _times(
        self, calibrations: Calibrations, subjects: Sequence[Span | Entry], spans: Sequence[Span]
    ) -> list[Check]:
        """Nothing where no two calibrations hold the data, since the drift's check says so."""
        around = {id(e): e for each in subjects for e in calibrations.around(each)}.values()
        if not any(map(calibrations.drifts, subjects)):
            return []
        check = Check("calibration times", "unchecked", "", self.times_citation or self.citation)
        tones = sorted(_known(map(times, around)))
        if len(spans) < len(subjects) or len(tones) < len(around):
            known = [*tones, *spans]
            one_day = not known or apart(min(known), max(known)) <= DAY
            if len(spans) < len(subjects) and any(each.id is not None for each in around):
                detail = "Nothing shows that the record's calibrations are of this test."
            elif self.within is None and one_day:
                return []
            else:
                detail = "Without times, nothing shows how near the calibrations were."
            remedy = "Give each calibration and each event its start."
            return [replace(check, detail=detail, remedy=remedy)]
        test = Span(min(each.start for each in spans), max(each.end for each in spans))
        shown = [local_time(each.start, calibrations.evidence.zone) for each in tones]
        between = f", with {len(shown) - 2} more between" if len(shown) > 2 else ""
        detail = f"Calibrated at {listing(dict.fromkeys([shown[0], shown[-1]]), 2, ' and ')}"
        within, far = self.within or DAY, max(apart(each, test) for each in tones)
        if far <= within:
            return [replace(check, status="ok", detail=f"{detail}{between}.")]
        detail += (
            f"{between}. One of those is {duration_text(far)} away from the measurement, and "
            f"{duration_text(within)} is allowed."
        )
        remedy = f"Calibrate within {duration_text(within)} before and after. {_IF_MADE}."
        return [replace(check, detail=detail, remedy=remedy)]

    def _after_fail(self, calibrations: Calibrations, spans: Sequence[Span], most: float) -> Check:
        tones, wait = _known(map(times, calibrations.entries)), None
        if last := max(spans, key=lambda span: span.end, default=None):
            after = max(last.start, last.end - _WINDOW)
            wait = min((t.start - last.end for t in tones if t.start > after), default=None)
        name, citation = "calibration after fail", self.times_citation or self.citation
        if wait is None:
            detail = "The log has no time for a calibration after the failing measurement."
        else:
            detail = f"The next calibration came {duration_text(max(wait, 0))} later."
            if wait <= most:
                return Check(name, "ok", detail, citation)
        remedy = f"A fail needs a calibration within {duration_text(most)} after it. {_IF_MADE}."
        return Check(name, "unchecked", detail, citation, remedy=remedy)


def stated_meters(events: Sequence["Observation"]) -> list[Equipment]:
    """The meters that the log states for these events, as for a rule that depends on the class."""
    used = (use for own in _by_instrument(events) for use in uses(own[0].calibrations, _spans(own)))
    return distinct(use for use in used if use.role == "meter")


def _by_instrument(events: Sequence["Observation"]) -> list[list["Observation"]]:
    groups: dict[str | None, list[Observation]] = {}
    for event in events:
        groups.setdefault(event.instrument, []).append(event)
    return list(groups.values())


def _spans(events: Sequence["Observation"]) -> list[Span]:
    return _known(each.entry.span or each.span or times(each.entry) for each in events)


def _known(spans: Iterable[Span | None]) -> list[Span]:
    return [span for span in spans if span is not None]

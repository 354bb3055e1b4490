"""40 CFR 201.11 and 201.16(a): stationary locomotives and load cell test stands."""

from collections.abc import Iterator, Sequence
from typing import Literal

from railnoised import Check, Evidence, Figure, Finding
from railnoised.steps import (
    Metric,
    Observation,
    Observer,
    Surroundings,
    attested,
    default_checks,
    limit_check,
)
from railnoised_plugins.rules.part_201.common import (
    FIRST_NEWER_BUILD,
    TOLERANCE,
    WEATHER,
    Built,
    SidelineRule,
    age_text,
    calibration_checks,
    is_older,
)
from railnoised_plugins.rules.shared import examples
from railnoised_plugins.rules.shared.durations import duration_check

OLDER_LOCOMOTIVE = {"idle": 73.0, "load": 93.0}, "40 CFR 201.11(a)"
LOCOMOTIVE = {"idle": 70.0, "load": 87.0}, "40 CFR 201.11(b)"
SWITCHER = {"idle": 70.0, "load": 87.0}, "40 CFR 201.11(b), (c)"
LOAD_CELL = {"idle": 78.0, "load": 78.0}, "40 CFR 201.16(a)"
SECONDS = 30.0  # 201.24(b)(2)

LMAX = Metric("max", ("LASmax", "LAS"), after=SECONDS)
BACKGROUND = Metric("max", ("LAFmax", "LASmax", "LAS"))  # 201.23(g) asks for Fast
# An engine idles before a test under load and after it, but nothing of its own is quieter.
AROUND_LOAD, AROUND_IDLE = Surroundings(pause=900), Surroundings(pause=900, lingers=0)

_SECONDARY = (
    "A load cell whose site cannot be cleared is judged more than 400 ft away, by the limit "
    "for receiving property (40 CFR 201.16(b))."
)


class Stationary(SidelineRule):
    """A stationary locomotive or load cell: its highest Slow level in 30 s, 100 ft away.

    Gives one finding for each event. The limits are 70 dB(A) at idle and 87 otherwise (73 and 93
    if built by 1979, but not for a switcher), and 78 for a load cell test stand, with a tolerance
    of 2 dB.
    """

    title = "Stationary locomotives and load cell test stands"
    regulation = "40 CFR 201.11, 201.16(a)"
    example = examples.outdoors(
        "highest level",
        examples.entry(
            "event", "10:30:00", "10:30:30", "level = 68.5", 'throttle = "idle"',
            comment="Let each throttle setting settle for 40 s, then take the LASmax of 30 s.",
        ),
        examples.entry("event", "10:35:00", "10:35:30", "level = 85.0", 'throttle = "load"'),
    )  # fmt: skip

    source: Literal["locomotive", "switcher", "load-cell"] = "locomotive"
    """What is tested."""
    throttle: Literal["idle", "load"] = "idle"
    """Any setting above idle is load."""
    built: Built = None
    """When the locomotive was built: a date or a year. If unknown, the older limits apply."""
    engine_settled: bool | None = None
    """The engine was warm, all cooling fans ran, and the throttle had been set for 40 s."""

    def evaluate(self, evidence: Evidence) -> Iterator[Finding]:
        observer = Observer(self, evidence, LMAX)
        for entry in observer.events(or_span=True):
            yield self.for_entry(entry)._finding(observer, observer.observe(entry))

    def _finding(self, observer: Observer, event: Observation) -> Finding:
        (limits, citation), what = self._limits()
        limit = limits[self.throttle]
        figure = self._figure(event)
        idles = self.throttle == "idle" and "throttle" in self.model_fields_set
        around = AROUND_IDLE if idles else AROUND_LOAD
        running = "at idle" if self.throttle == "idle" else "under load"
        running = "" if self.source == "load-cell" else f" {running}"
        engine = "the engine was warm and settled, with all fans running"
        return observer.finding(
            f"{self.source.replace('-', ' ').capitalize()}{running}, {event.name}",
            [event],
            figure,
            {"lmax": event.level, "limit": limit},
            [
                self._limit_check(figure, f"{citation}; 49 CFR 210.25"),
                *self._assumptions(event),
                *self._load_checks(figure),
                duration_check([event], SECONDS, "40 CFR 201.24(b)(2)"),
                *calibration_checks([event], figure, "handbook 4.1.5", series=True),
                observer.background([event], BACKGROUND, "40 CFR 201.23(g)", around=around),
                *observer.weather([event], "40 CFR 201.23(f), (h)", WEATHER),
                *self.site_checks(sight_lines=self.source != "load-cell"),
                attested("engine_settled", self.engine_settled, engine, "49 CFR 210.31(a)"),
            ],
            steps=[
                f"The highest Slow level is {event.level:.2f} dB(A).",
                f"The limit for {what}{running} is {limit:g} dB(A), with a tolerance of "
                f"{TOLERANCE:g} dB.",
            ],
            notes=[_SECONDARY] if self.source == "load-cell" and self.site_clear is False else [],
        )

    def _figure(self, event: Observation) -> Figure:
        (limits, _), _ = self._limits()
        return event.bounds.figure("LASmax", limits[self.throttle], tolerance=TOLERANCE)

    @property
    def _deemed_to_comply(self) -> bool:
        return self.source == "load-cell" and self.yard_over_65 is False

    def _limit_check(self, figure: Figure, citation: str) -> Check:
        remedy = "Have the equipment inspected and repaired, and test it again."
        check = limit_check(figure, citation, remedy=remedy)
        if check.status == "failed" and self._deemed_to_comply:
            detail = f"{check.detail} But the yard is within 65 dB(A), so the load cell complies."
            return Check("limit", "ok", detail, citation, effect="fail")
        return check

    def _load_checks(self, figure: Figure) -> list[Check]:
        idles = self.throttle == "idle" and "throttle" in self.model_fields_set
        if self.source != "load-cell" or not idles or figure.outside:
            return []
        detail = "The locomotive is stated to idle, and a load cell is tested at full throttle."
        remedy = "Measure with the locomotive at its highest throttle setting."
        return [Check("load", "unchecked", detail, "handbook Table 5", remedy=remedy)]

    def _assumptions(self, event: Observation) -> list[Check]:
        others: dict[str, Sequence[object]] = {
            "source": ["switcher", "load-cell"],
            "throttle": ["load"],
            "built": [FIRST_NEWER_BUILD],
            "yard_over_65": [False],
        }
        # Unlike 49 CFR 210.29(a)(3) for a moving one, nothing grants an unknown age the older
        # limit here, so "unknown" counts as unstated.
        stated = {key: value for key, value in self if key in self.model_fields_set}
        known = type(self)(**{key: value for key, value in stated.items() if value is not None})
        return default_checks(
            known, lambda facts: "pass" if facts._deemed_to_comply else facts._figure(event), others
        )

    def _limits(self) -> tuple[tuple[dict[str, float], str], str]:
        if self.source == "load-cell":
            return LOAD_CELL, "a load cell test stand"
        if self.source == "switcher" and is_older(self.built) and self.yard_over_65 is False:
            return OLDER_LOCOMOTIVE, "an older switcher in a yard that is within 65 dB(A)"
        if self.source == "switcher":
            return SWITCHER, "a switcher"
        limits = OLDER_LOCOMOTIVE if is_older(self.built) else LOCOMOTIVE
        return limits, f"a locomotive {age_text(self.built)}"

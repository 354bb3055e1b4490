"""40 CFR 201.11 and 201.16(a): stationary locomotives and load cell test stands."""

from collections.abc import Iterator
from typing import Literal

from railnoised import Check, Evidence, Figure, Finding
from railnoised.steps import Metric, Observation, Observer, attested, exceeds, limit_check
from railnoised_plugins.rules.part_201.common import (
    TOLERANCE,
    WEATHER,
    Built,
    SidelineRule,
    age_text,
    hourly_calibration,
    is_older,
)
from railnoised_plugins.rules.shared import examples
from railnoised_plugins.rules.shared.durations import duration_check
from railnoised_plugins.rules.shared.facts import assumed

OLDER_LOCOMOTIVE = {"idle": 73.0, "load": 93.0}, "40 CFR 201.11(a)"
LOCOMOTIVE = {"idle": 70.0, "load": 87.0}, "40 CFR 201.11(b)"
SWITCHER = {"idle": 70.0, "load": 87.0}, "40 CFR 201.11(b), (c)"
LOAD_CELL = {"idle": 78.0, "load": 78.0}, "40 CFR 201.16(a)"
SECONDS = 30.0  # 201.24(b)(2)

LMAX = Metric("max", ("LASmax", "LAS"), after=SECONDS)
BACKGROUND = Metric("max", ("LAFmax", "LASmax", "LAS"))  # 201.23(g) asks for Fast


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
        figure = Figure("LASmax", event.level, limit, tolerance=TOLERANCE)
        running = "at idle" if self.throttle == "idle" else "under load"
        running = "" if self.source == "load-cell" else f" {running}"
        remedy = "Have the equipment inspected and repaired, and test it again."
        if self.source == "load-cell" or (self.source == "switcher" and is_older(self.built)):
            remedy += " It still complies if the yard passes `receiving-property`."
        engine = "the engine was warm and settled, with all fans running"
        return observer.finding(
            f"{self.source.replace('-', ' ').capitalize()}{running}, {event.name}",
            [event],
            figure,
            {"lmax": event.level, "limit": limit},
            [
                limit_check(figure, f"{citation}; 49 CFR 210.25", remedy=remedy),
                *self._assumptions(event.level, limits),
                duration_check([event], SECONDS, "40 CFR 201.24(b)(2)"),
                *observer.calibration([event], "handbook 4.1.5"),
                *hourly_calibration([event]),
                observer.background([event], BACKGROUND, "40 CFR 201.23(g)"),
                *observer.weather([event], "40 CFR 201.23(f), (h)", WEATHER),
                *self.site_checks(),
                attested("engine_settled", self.engine_settled, engine, "49 CFR 210.31(a)"),
            ],
            steps=[
                f"The highest Slow level is {event.level:.2f} dB(A).",
                f"The limit for {what}{running} is {limit:g} dB(A), with a tolerance of "
                f"{TOLERANCE:g} dB.",
            ],
        )

    def _assumptions(self, level: float, limits: dict[str, float]) -> list[Check]:
        def fails(limit: float) -> bool:
            return exceeds(level, limit + TOLERANCE)

        only_at_idle = fails(limits["idle"]) and not fails(limits["load"])
        checks = assumed(
            self, "throttle", only_at_idle, "Idle is assumed; under load it would pass."
        )
        # Unlike 49 CFR 210.29(a)(3) for a moving one, nothing grants the older limit here.
        only_if_newer = fails(LOCOMOTIVE[0][self.throttle]) and not fails(limits[self.throttle])
        if self.source == "locomotive" and self.built is None and only_if_newer:
            detail = "The locomotive's age is unknown; if built after 1979, it would fail."
            remedy = "Give `built`, on which the verdict depends."
            checks.append(Check("built", "unchecked", detail, LOCOMOTIVE[1], remedy=remedy))
        return checks

    def _limits(self) -> tuple[tuple[dict[str, float], str], str]:
        if self.source == "load-cell":
            return LOAD_CELL, "a load cell test stand"
        if self.source == "switcher":
            return SWITCHER, "a switcher"
        limits = OLDER_LOCOMOTIVE if is_older(self.built) else LOCOMOTIVE
        return limits, f"a locomotive {age_text(self.built)}"

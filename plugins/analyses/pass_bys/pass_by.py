"""One pass-by: what was measured, and what the operator said of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Any, Literal

from pydantic import Field

from railnoised import Entry, Event, Options, iso_time
from railnoised_plugins.analyses.pass_bys.calibration import Session
from railnoised_plugins.analyses.pass_bys.categories import (
    CLASSES,
    CRUISING,
    HEAVY_TRUCKS,
    Acceleration,
    acceleration_name,
    acceleration_of_file,
)
from railnoised_plugins.analyses.shared.units import MPH
from railnoised_plugins.analyses.shared.values import plain, text
from railnoised_plugins.analyses.source_height.analysis import SourceHeights
from railnoised_plugins.analyses.source_height.sub_sources import (
    SUB_SOURCES,
    TRUCK_SUB_SOURCES,
    sub_source_ratios,
)

KIND = "source-height"
Pavement = Literal["asphalt", "concrete"]


class Judgement(Options):
    """The facts of the operator's mark. What is left out stays as it was stored."""

    pass_by: int
    vehicle_class: int | None = Field(default=None, ge=0, lt=len(CLASSES))
    rejected: str | None = None
    site: int | None = Field(default=None, ge=0, le=10**6)
    grade: float | None = Field(default=None, ge=-30, le=30)
    pavement: Pavement | None = None
    acceleration: Acceleration | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class PassBy:
    """One vehicle's measurement, with what the operator said of it.

    `id` is its event's, and so is `number` unless it came from a 67-column file, in which case it
    has no `time`. Speeds are in m/s and `grade` in percent. `rejected` is the operator's reason,
    `mark` is their latest mark, and `origin` says where the data came from. `acceleration` is
    "cruising", the meters from a standing start, or None if nobody stated it. `session` holds the
    calibrations around it.
    """

    id: int
    number: int
    time: float | None
    site: int
    speed: float | None
    grade: float
    pavement: Pavement
    result: SourceHeights
    wind: float | None = None
    vehicle_class: int | None = None
    rejected: str | None = None
    mark: Entry | None = None
    origin: Mapping[str, Any] = field(default_factory=dict)
    acceleration: Acceleration | None = None
    session: Session | None = None

    @property
    def status(self) -> str:
        """rejected, marked (it has problems), unclassified or good."""
        if self.rejected is not None:
            return "rejected"
        if self.result.problems:
            return "marked"
        return "unclassified" if self.vehicle_class is None else "good"

    @property
    def class_name(self) -> str | None:
        return None if self.vehicle_class is None else CLASSES[self.vehicle_class]

    def counts(self, include_marked: bool) -> bool:
        """Whether it belongs in averages and exports."""
        wanted = self.status == "good" or (include_marked and self.status == "marked")
        return wanted and self.vehicle_class is not None and self.result.level is not None

    @classmethod
    def from_event(cls, event: Event, *, curves: bool = True) -> "PassBy":
        data, origin = event.data, event.data["origin"]
        result = SourceHeights.from_json(data if curves else {**data, "curves": ()})
        if "strength" not in data and (settings := origin.get("settings")):
            # It was stored without strengths, but with all that they follow from.
            travel = (data["speed_ms"] or 0) * (result.seconds or 0)
            reflection = complex(settings["reflection"])
            result = result.with_strengths(settings["distance"], travel, reflection)
        state = CRUISING if data.get("acceleration") == CRUISING else data.get("standing_start_m")
        return cls(
            id=event.id or 0,
            number=data.get("number", event.id),
            time=None if "file" in origin else event.time,
            site=data["site"],
            speed=data["speed_ms"],
            grade=data["grade"],
            pavement=data["pavement"],
            result=result,
            wind=data["wind_ms"],
            vehicle_class=data.get("vehicle_class"),
            origin=origin,
            acceleration=state or acceleration_of_file(origin.get("file", "")),
        )

    def event_data(self) -> dict[str, Any]:
        known = {"number": self.number, "vehicle_class": self.vehicle_class}
        return (known if self.time is None else {}) | self._facts(curves=True)

    def judged(self, mark: Entry, judgement: Judgement) -> "PassBy":
        changes = judgement.model_dump(exclude={"pass_by"}, exclude_none=True)
        judged = replace(self, mark=mark, **changes)
        if judged.vehicle_class == self.vehicle_class:
            return judged
        two = sub_sources_of(judged.vehicle_class, self.origin.get("settings", {}))
        ratios = sub_source_ratios(self.result.heights, two)
        return replace(judged, result=replace(self.result, sub_sources=two, ratios=ratios))

    def calibrated(self, session: Session) -> "PassBy":
        """With the calibrations around it, and marked if they show too much drift."""
        result = replace(self.result, problems=[*self.result.problems, *session.problems])
        return replace(self, session=session, result=result)

    def at_distance(self, distance: float | None) -> "PassBy":
        """With source strengths, if it is from a 67-column file, which holds no distance."""
        if distance is None or self.time is not None or self.result.strength is not None:
            return self
        origin = {**self.origin, "distance": distance}
        return replace(self, result=self.result.with_strengths(distance), origin=origin)

    def new_mark(self, author: str = "", **changes: Any) -> Entry:
        """A mark that amends the latest, and keeps what that said and `changes` do not."""
        facts = {**(self.mark.facts if self.mark else {}), "pass_by": self.id, **changes}
        judgement = Judgement.parse(facts, f"Pass-by {self.id}")
        code = self.vehicle_class if judgement.vehicle_class is None else judgement.vehicle_class
        said = "unclassified" if code is None else CLASSES[code]
        if judgement.rejected is not None:
            said = ": ".join(filter(None, ("rejected", judgement.rejected)))
        elif judgement.acceleration is not None:
            said += f", {acceleration_name(judgement.acceleration)}"
        return Entry(
            "note",
            self.time,
            note=f"Pass-by {self.id}: {said}",
            facts=judgement.model_dump(exclude_none=True),
            author=author,
            amends=self.mark.id if self.mark else None,
        )

    def as_json(self, zone: tzinfo, *, curves: bool = False) -> dict[str, Any]:
        return {
            "id": self.id,
            "number": self.number,
            "time": None if self.time is None else iso_time(self.time, zone),
            "status": self.status,
            "class": self.class_name,
            "rejected": self.rejected,
            "author": self.mark.author if self.mark else None,
            "calibration": self.session.as_json(zone) if self.session else None,
            **self._facts(curves=curves),
        }

    def _facts(self, *, curves: bool) -> dict[str, Any]:
        return {
            "site": self.site,
            "speed_ms": plain(self.speed, 4),
            "grade": self.grade,
            "pavement": self.pavement,
            "acceleration": acceleration_name(self.acceleration),
            "standing_start_m": None if self.acceleration == CRUISING else self.acceleration,
            "wind_ms": plain(self.wind),
            "origin": dict(self.origin),
            **self.result.as_json(curves=curves),
        }


def sub_sources_of(vehicle_class: int | None, settings: Mapping[str, Any]) -> Sequence[float]:
    if vehicle_class in HEAVY_TRUCKS:
        return tuple(settings.get("truck_sub_sources", TRUCK_SUB_SOURCES))
    return tuple(settings.get("sub_sources", SUB_SOURCES))


def mph(speed: float | None) -> str:
    return text(speed and speed / MPH)


def remark(pass_by: PassBy) -> str:
    """The status, and the reason for it."""
    if pass_by.rejected is not None:
        return ": ".join(filter(None, ("rejected", pass_by.rejected)))
    return ", ".join(_causes(pass_by)) or pass_by.status


def _causes(pass_by: PassBy) -> list[str]:
    """Why it is marked, in a few words. `result.problems` has the sentences."""
    result, wind, settings = pass_by.result, pass_by.wind, pass_by.origin.get("settings")
    if not result.problems or not settings:
        return []
    found = {
        "too much wind": wind is not None and wind > settings["max_wind"],
        "wind unknown": wind is None and settings.get("anemometer"),
        "no speed": not pass_by.speed and "clip" in pass_by.origin,
        "not analyzed": result.seconds is None,
        "too little signal": result.snr is not None and result.snr < settings["min_snr"],
        "calibration drift": pass_by.session and pass_by.session.problems,
    }
    return [cause for cause, applies in found.items() if applies]

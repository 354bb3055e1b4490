"""One passage, with the audio, the wind and the background that the record has for it."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from railnoised import Event, InputError, Record, Span
from railnoised.acoustics.decibels import percentile_level
from railnoised_plugins.analyses.pass_bys.categories import Acceleration
from railnoised_plugins.analyses.pass_bys.pass_by import PassBy, Pavement
from railnoised_plugins.analyses.shared.units import MetresPerSecond
from railnoised_plugins.analyses.source_height.analysis import SourceHeights, source_height
from railnoised_plugins.analyses.source_height.recording import read_audio
from railnoised_plugins.analyses.source_height.setup import Heights, Setup
from railnoised_plugins.analyses.source_height.sub_sources import TRUCK_SUB_SOURCES

_BACKGROUND_SECONDS = 300
# A vehicle is heard well before it reaches the beams.
_APPROACH_SECONDS = 3
# So that months of edges are not searched for each passage.
_MOST_EVENTS_IN_A_PASSAGE = 50_000


class CaptureSettings(Setup):
    """The array's setup, with the instruments to use and the facts of the site."""

    array: str | None = None
    """The microphone instrument, if several store clips."""

    anemometer: str | None = None
    """The instrument that logs the wind, if there are several."""

    max_wind: MetresPerSecond = Field(default=11 / 3.6, gt=0, le=10)
    """A pass-by in more wind than this is marked. The default is "11km/h"; a number is m/s."""

    truck_sub_sources: Heights = TRUCK_SUB_SOURCES
    """The sub-sources of a pass-by that is classified as a heavy truck."""

    site: int = Field(default=1, ge=0, le=10**6)
    """The site's number."""

    grade: float = Field(default=0, ge=-30, le=30)
    """The road's grade, in percent."""

    pavement: Pavement = "asphalt"
    """The pavement, which is asphalt or concrete."""

    acceleration: Acceleration | None = None
    """Either "cruising", or the distance from a standing start to the array, such as "100ft"."""


class Capture:
    """One passage, with what the record holds for it.

    `span` runs from the first beam's first break to the second's. `fault` is what kept the analysis
    from running, when the station's owner can fix it.
    """

    def __init__(self, settings: CaptureSettings, record: Record, passage: Event) -> None:
        self._settings, self._record, self._passage = settings, record, passage
        self.span = self._between_triggers()
        # What left the source between the beams reaches the array a little later.
        delay = settings.distance / settings.sound_speed
        self._heard = Span(self.span.start + delay, self.span.end + delay)
        self._anemometers = [
            name
            for name in record.instruments()
            if settings.anemometer in (None, name) and "wind_speed" in record.quantities(name)
        ]
        self.clip = self._clip()
        self.fault: str | None = None

    @property
    def complete(self) -> bool:
        """Whether all that it needs has reached the record."""
        near = Span(self.span.start - 60, self.span.end + 60)
        extents = [self._record.whole_rows(name, near, []).span for name in self._anemometers]
        # An anemometer that has long been silent is not worth waiting for.
        behind = [e for e in extents if e and e.end < self.span.end]
        return not self.span.seconds or (self.clip is not None and not behind)

    def pass_by(self) -> PassBy:
        settings, speed, wind = self._settings, self._passage.data.get("speed_ms"), self._wind()
        problems = []
        if wind is not None and wind > settings.max_wind:
            limit = settings.max_wind * 3.6
            problems.append(f"Too much wind: {wind * 3.6:.1f} km/h, over {limit:.3g} km/h.")
        if wind is None and settings.anemometer:
            problems.append(f"Wind unknown: {settings.anemometer} logged none for these seconds.")
        if self.span.seconds and not speed:
            problems.append(
                "No speed: the beams have no spacing, or could not single out one vehicle."
            )
        result = SourceHeights.empty(settings.method, settings.sub_sources)
        if not self.span.seconds:
            problems.append("Not analyzed: only one beam was broken.")
        else:
            try:
                result = self._analyzed(speed or 0)
            except InputError as error:
                self.fault = f"The latest pass-by was not analyzed. {error}"
                problems.append(f"Not analyzed: {error}")
        return PassBy(
            id=0,
            number=0,
            time=self.span.start,
            site=settings.site,
            speed=speed,
            grade=settings.grade,
            pavement=settings.pavement,
            acceleration=settings.acceleration,
            result=replace(result, problems=[*problems, *result.problems]),
            wind=wind,
            origin=self._origin(),
        )

    def _between_triggers(self) -> Span:
        passage = self._passage
        during = Span(passage.time - 1e-3, (passage.end or passage.time) + 1e-3)
        first: dict[str, float] = {}
        recent = max((passage.id or 0) - _MOST_EVENTS_IN_A_PASSAGE, 0)
        edges = self._record.events(during, ["beam"], instrument=passage.instrument, after=recent)
        for edge in edges:
            if edge.data["broken"]:
                first.setdefault(edge.data["beam"], edge.time)
        return Span(min(first.values(), default=passage.time), max([passage.time, *first.values()]))

    def _clip(self) -> Event | None:
        """One that holds the whole of it; of several, one with the array's number of channels."""
        found = self._record.events(self._heard, ["clip"], instrument=self._settings.array)
        whole = [
            c for c in found if c.time <= self._heard.start and self._heard.end <= (c.end or 0)
        ]
        count = len(self._settings.heights)
        return min(whole, key=lambda clip: len(clip.data["channels"]) != count, default=None)

    def _analyzed(self, speed: float) -> SourceHeights:
        if not (clip := self.clip):
            raise InputError(
                "No clip holds the time between the beams; have the array store clips on their "
                "triggers, long enough for the slowest vehicle."
            )
        path = self._record.path.parent / clip.data["path"]
        try:
            with path.open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() != clip.data["sha256"]:
                    raise InputError(f"The clip {path.name} has changed since it was recorded.")
            samples, rate = read_audio(path, *(edge - clip.time for edge in self._heard))
        except OSError as error:
            raise InputError(f"The clip {path.name} cannot be read: {error.strerror}.") from None
        return source_height(
            samples,
            rate,
            self._settings,
            full_scale=clip.data["full_scale"],
            travel=speed * self.span.seconds,
            background=self._background(clip),
        )

    def _wind(self) -> float | None:
        """The mean over the pass-by's seconds, from the anemometer that had the most."""
        seconds = Span(np.floor(self.span.start), np.floor(self.span.end) + 1)
        series = [self._record.series(name, seconds, ["wind_speed"]) for name in self._anemometers]
        means = [each.combine("wind_speed") for each in series if len(each)]
        return max((each for each in means if each is not None), default=None)

    def _background(self, clip: Event) -> float | None:
        """The lowest microphone's L90 over the minutes before."""
        heights, channels = self._settings.heights, clip.data["channels"]
        if len(channels) != len(heights):
            return None
        name = channels[heights.index(min(heights))]
        if name not in self._record.instruments():
            return None
        before = Span(self.span.start - _BACKGROUND_SECONDS, self.span.start - _APPROACH_SECONDS)
        rows = self._record.series(name, before, ["LAeq"]).having("LAeq")
        return percentile_level(rows["LAeq"], 90, rows.seconds) if len(rows) else None

    def _origin(self) -> dict[str, Any]:
        """Enough to repeat the analysis."""
        measuring = {*Setup.model_fields, "truck_sub_sources", "max_wind", "anemometer"}
        settings = self._settings.model_dump(mode="json", include=measuring)
        origin = {"passage": self._passage.id, "settings": settings}
        if not self.clip:
            return origin
        start, end = (round(edge - self.clip.time, 6) for edge in self._heard)
        clip = {key: self.clip.data[key] for key in ("sha256", "full_scale", "channels")}
        return origin | clip | {"clip": self.clip.data["path"], "from": start, "to": end}

"""Each channel's drift between the calibrations before and after a pass-by.

It is found when pass-bys are read, since a session's last calibration comes after they are stored.
"""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property
from typing import Any, NamedTuple

from railnoised import Entry, Evidence, InputError, Record, Sheet, Span, iso_time
from railnoised.steps import Calibrations
from railnoised_plugins.analyses.shared.values import plain

MOST_DRIFT = 1.0
# A reading farther than this from an earlier calibrator's level is taken to be of another one.
_SAME_CALIBRATOR = 3.0


class Tone(NamedTuple):
    """What a channel read at one calibration. `error` is its excess over the calibrator's level."""

    time: float
    level: float
    error: float | None


@dataclass(frozen=True)
class ChannelDrift:
    """One channel's calibrations around some pass-bys. `drift` is in dB, and needs both."""

    channel: str
    before: Tone | None
    after: Tone | None
    drift: float | None

    @property
    def fault(self) -> str | None:
        """A channel that is only checked, not adjusted, can creep away in steps under the limit."""
        if self.drift is not None and abs(self.drift) > MOST_DRIFT:
            return f"{self.channel} drifted by {self.drift:+.2f} dB"
        error = max(
            (tone.error or 0 for tone in (self.before, self.after) if tone), key=abs, default=0
        )
        if abs(error) > MOST_DRIFT:
            return f"{self.channel} read {error:+.2f} dB from the calibrator"
        return None

    @property
    def status(self) -> str:
        return "failed" if self.fault else "unchecked" if self.drift is None else "ok"

    def as_json(self, zone: tzinfo) -> dict[str, Any]:
        tones = {
            name: tone and {"time": iso_time(tone.time, zone), "level": plain(tone.level)}
            for name, tone in (("before", self.before), ("after", self.after))
        }
        return {"channel": self.channel, "status": self.status, "drift": self.drift, **tones}


@dataclass(frozen=True)
class Session:
    """The time between two calibrations of an array, with the drift of each of its channels."""

    channels: tuple[ChannelDrift, ...]

    @property
    def status(self) -> str:
        statuses = {each.status for each in self.channels}
        return next((each for each in ("failed", "unchecked") if each in statuses), "ok")

    @property
    def drift(self) -> float | None:
        """The largest drift. None unless every channel's is known, or one has failed."""
        known = [each.drift for each in self.channels if each.drift is not None]
        return None if self.status == "unchecked" else max(known, key=abs, default=None)

    @property
    def problems(self) -> list[str]:
        faults = [each.fault for each in self.channels if each.fault]
        if not faults:
            return []
        return [f"Calibration drift: {', '.join(faults)}; at most {MOST_DRIFT:g} dB is allowed."]

    def as_json(self, zone: tzinfo) -> dict[str, Any]:
        channels = [each.as_json(zone) for each in self.channels]
        return {"status": self.status, "drift": self.drift, "channels": channels}


class Sessions:
    """A reader of a record's calibration marks, which finds the session of each pass-by."""

    def __init__(self, record: Record) -> None:
        self._record = record
        timed = tuple(mark for mark in record.marks() if mark.start is not None)
        self._evidence = Evidence(sheet=Sheet(log=timed), record=record, zone=record.zone)
        self._marks: dict[str, tuple[list[Entry], list[Entry]]] = {}
        self._drifts: dict[tuple[str, int | None, int | None], ChannelDrift] = {}
        self.unreadable = False
        """Whether a mark without a level had no tone in the record, which may yet arrive."""

    def around(self, time: float, origin: Mapping[str, Any]) -> Session | None:
        """None for a pass-by without audio, which used no channel."""
        channels = origin.get("channels") or ("clip" in origin and self._clips.get(origin["clip"]))
        return Session(tuple(self._channel(each, time) for each in channels)) if channels else None

    @cached_property
    def _clips(self) -> dict[str, list[str]]:
        """For pass-bys that were stored without the names of their channels."""
        clips = self._record.events(kinds=["clip"])
        return {clip.data["path"]: clip.data["channels"] for clip in clips}

    def _channel(self, channel: str, time: float) -> ChannelDrift:
        if channel not in self._marks:
            every = self._evidence.entries("calibration", channel)
            self._marks[channel] = [mark for mark in every if mark.instrument == channel], every
        # A mark for the whole array or station must not hide the drift between a channel's own.
        own, every = self._marks[channel]
        found = self._between(channel, own, time)
        if found.drift is not None or found.fault:
            return found
        if (found := self._between(channel, every, time)).fault:
            return found
        # One reading for all channels can show a fault, but not that each of them held still.
        measured = [mark for mark in every if mark.instrument == channel or mark.level is None]
        return self._between(channel, measured, time)

    def _between(self, channel: str, marks: list[Entry], time: float) -> ChannelDrift:
        place = bisect_right(marks, time, key=lambda mark: mark.start or 0)
        first = marks[place - 1] if place else None
        # A mark that sets the sensitivity reads the calibrator's level whatever the drift was.
        last = next((m for m in marks[place : place + 1] if "full_scale" not in m.facts), None)
        key = (channel, first.id if first else None, last.id if last else None)
        if key not in self._drifts:
            stated = [level for mark in marks[:place] if (level := _calibrator(mark))]
            earlier = stated[-1] if stated else None
            before, after = (
                self._tone(channel, mark, earlier) if mark else None for mark in (first, last)
            )
            drift = None
            if before and after and first and last:
                if _calibrator(first) and _calibrator(last):
                    drift = plain((after.error or 0) - (before.error or 0))
                else:
                    pair = replace(first, level=before.level), replace(last, level=after.level)
                    drift = plain(self._drift(channel, *pair).change)
            self._drifts[key] = ChannelDrift(channel, before, after, drift)
        return self._drifts[key]

    def _tone(self, channel: str, mark: Entry, earlier: float | None) -> Tone | None:
        """`earlier` is the level of the last calibrator that a mark stated."""
        level = mark.level
        if level is None:
            try:
                level = self._drift(channel, mark, replace(mark, level=0)).levels[0]
            except InputError:
                self.unreadable = True
                return None
        nominal = _calibrator(mark)
        if not nominal and earlier and abs(level - earlier) <= _SAME_CALIBRATOR:
            nominal = earlier
        return Tone(mark.start or 0, level, plain(level - nominal) if nominal else None)

    def _drift(self, channel: str, first: Entry, last: Entry) -> Any:
        """The rules' drift, which measures a tone and allows for a switch from 94 to 114 dB."""
        start = first.start or 0
        sheet = Sheet(log=(first, replace(last, start=start + 1, end=None)))
        calibrations = Calibrations(replace(self._evidence, sheet=sheet), channel)
        return calibrations.drifts(Span(start, start + 1))[0]


def _calibrator(mark: Entry) -> float | None:
    level = mark.facts.get("calibrator")
    return level if type(level) in (int, float) else None

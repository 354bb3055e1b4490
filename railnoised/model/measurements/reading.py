"""What instruments report."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from railnoised.model.measurements.flags import Flag


@dataclass(frozen=True, slots=True)
class Reading:
    """One set of an instrument's values, by quantity name. Leave out what it did not give.

    `duration` is the true length in seconds of the interval that has just ended; None means a spot
    reading. `time` is the interval's start in Unix seconds, for the few drivers that know it better
    than the moment of arrival does. `channel` files the reading under the instrument
    `NAME.CHANNEL`.
    """

    values: Mapping[str, float]
    duration: float | None = field(default=None, kw_only=True)
    flags: Flag = field(default=Flag.NONE, kw_only=True)
    time: float | None = field(default=None, kw_only=True)
    channel: str | None = field(default=None, kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Identity:
    """An instrument's make, model and settings. It is stored whenever it changes.

    A driver may give `channel`, if the identity is that of `NAME.CHANNEL` alone, and `time`, if it
    holds from then and not from now. Both are None in an identity that is read from a record.
    """

    maker: str = ""
    model: str = ""
    serial: str = ""
    firmware: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    channel: str | None = None
    time: float | None = None

    def __str__(self) -> str:
        serial = self.serial and f"serial {self.serial}"
        return " ".join(part for part in (self.maker, self.model, serial) if part)


@dataclass(frozen=True)
class Idle:
    """A driver's word that its instrument is alive with nothing to report, as an empty dock is.

    It starts the `deadline` again. `problem` is shown in the status until the next report.
    """

    problem: str | None = None


@dataclass(frozen=True)
class Event:
    """Something that happened, dated in Unix seconds to the microsecond. `data` must be JSON."""

    kind: str
    time: float
    message: str = ""
    end: float | None = field(default=None, kw_only=True)
    instrument: str | None = field(default=None, kw_only=True)
    data: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    id: int | None = field(default=None, kw_only=True)

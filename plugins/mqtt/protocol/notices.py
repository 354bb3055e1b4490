"""The messages about a station, as against those that carry its record."""

from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, Field, Strict

from railnoised import InputError, parse_zone
from railnoised_plugins.mqtt.protocol.encoding import Body, Number, Origin, Real
from railnoised_plugins.mqtt.protocol.logs import JsonObject

_Holdings = dict[str, list[tuple[Number, Number]]]


def _checked_zone(name: str) -> str:
    try:
        return parse_zone(name).key
    except InputError as error:
        raise ValueError(str(error)) from None


def _checked_time(text: str) -> str:
    moment = datetime.fromisoformat(text)
    if not moment.tzinfo or not 1900 <= moment.year <= 2200:
        raise ValueError("it should have an offset and lie between 1900 and 2200")
    return moment.isoformat(timespec="milliseconds")


class Alert(Body):
    key: str
    type: str
    message: str
    since: str


class WatchStatus(Body):
    """A rule that the station follows, and its latest finding if it has one."""

    rule: str
    instrument: str | None = None
    subject: str | None = None
    verdict: str | None = None
    provisional: bool | None = None
    values: JsonObject = Field(default_factory=dict)
    standing: str | None = None
    projected: Real | None = None
    name: str | None = None


class InstrumentState(Body):
    name: str
    state: str


class Status(Body):
    origin: Origin
    time: Annotated[str, AfterValidator(_checked_time)]
    timezone: Annotated[str, Field(max_length=100), AfterValidator(_checked_zone)]
    healthy: bool
    problems: list[str]
    instruments: list[InstrumentState]
    alerts: list[Alert]
    watches: list[WatchStatus]
    counts: dict[str, Annotated[int, Field(ge=0, le=2**53)]]
    sent: _Holdings
    # The first release sends none of these.
    version: str | None = None
    every: Annotated[Real, Field(gt=0)] | None = None
    status_every: Annotated[Real, Field(gt=0)] | None = None
    synchronized: bool | None = None
    disk_days: Real | None = None
    certificate_days: int | None = None


class Online(Body):
    online: Annotated[bool, Strict()]


class Resend(Body):
    """A collector's request. `afresh` asks for everything again, under a new origin."""

    origin: Origin
    ranges: _Holdings = Field(default_factory=dict)
    afresh: bool = False

"""Polls a SoundExpert 821 through the maker's G4 utility."""

import asyncio
import math
from collections.abc import AsyncIterator
from urllib.parse import urlsplit

import h11
from pydantic import Field, PrivateAttr, field_validator

from railnoised import Driver, Event, InstrumentError, Port, Reading, Report, Series, Session, Span
from railnoised_drivers.larson_davis_821 import protocol
from railnoised_drivers.larson_davis_821.protocol import GRAPH_SECONDS, Status
from railnoised_drivers.larson_davis_821.timeline import Timeline
from railnoised_drivers.shared.http_response import read_response

_STALLED_SECONDS = 5
# A fast meter's spare second is dated within the one before it, so that two share a later row.
_SPARE_OFFSET = 0.3


class LarsonDavis821(Driver):
    """Larson Davis SoundExpert 821 sound level meter, through the G4 utility (experimental)."""

    port: Port
    """tcp://HOST:PORT of G4, on the computer that the meter is connected to."""
    serial: str = ""
    """The meter's serial number. If it is given, any other meter on this port is refused."""
    pause: float = Field(0.25, gt=0, le=0.5)
    """Seconds between polls, so that no second falls between two."""

    _timeline: Timeline = PrivateAttr(default_factory=Timeline)

    @field_validator("port")
    @classmethod
    def _on_a_network(cls, port: str) -> str:
        if not port.lower().startswith("tcp://"):
            raise ValueError("G4 is reached over a network; write tcp://HOST:2565")
        return port

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        timeline = self._timeline
        timeline.levels = timeline.levels or _recorded(session)
        announced = None
        async for status, earliest, latest in self._new_seconds(session):
            if status.identity != announced:
                yield (announced := status.identity)
            if (start := timeline.place(status.time, earliest, latest)) is None:
                continue
            missed: dict[int, float] = {}
            if status.time - 1 != timeline.last_time:
                start, missed = timeline.rejoin(status, start)
            is_spare = start == max(timeline.levels, default=None)
            timeline.last_time = status.time
            if missed:
                async for report in _fill(session, missed):
                    yield report
            if "LAeq" in status.values:
                timeline.remember(missed | {start: status.values["LAeq"]})
            time = start + _SPARE_OFFSET if is_spare else start
            if status.values or status.flags:
                yield Reading(status.values, time=time, duration=1.0, flags=status.flags)

    async def _new_seconds(self, session: Session) -> AsyncIterator[tuple[Status, float, float]]:
        """Each second once, with the station times between which it ended."""
        asked, idle_polls = session.now(), 0
        last = (await self._status(session)).time  # it may be an old one that G4 has kept
        while idle_polls * self.pause < _STALLED_SECONDS:
            await asyncio.sleep(self.pause)
            before, asked = asked, session.now()
            status = await self._status(session)
            idle_polls += 1
            if self._timeline.is_new(status.time, after=last):
                last, idle_polls, now = status.time, 0, session.now()
                yield status, min(max(before, asked - 1), now), now
        raise InstrumentError("The meter's time stands still; check that it is connected to G4.")

    async def _status(self, session: Session) -> Status:
        """Each poll has a connection of its own, so that a late reply reaches no later one."""
        link, http = await session.open(self.port), h11.Connection(h11.CLIENT)
        headers = [(b"Host", urlsplit(self.port).netloc.encode("idna")), (b"Connection", b"close")]
        try:
            request = h11.Request(method="GET", target=protocol.PATH, headers=headers)
            await link.write(http.send(request) or b"")
            _, body = await read_response(http, link)
        except h11.ProtocolError:
            raise InstrumentError(
                f"{self.port} gave no complete HTTP reply; check that this is G4's port."
            ) from None
        finally:
            await link.close()
        status = protocol.parse(body)
        if self.serial not in ("", status.identity.serial):
            raise InstrumentError(
                f"This port now has the meter {status.identity.serial!a}, not {self.serial}; "
                "look up its port in G4."
            )
        return status


def _recorded(session: Session) -> dict[int, float]:
    """The last levels from before the daemon was restarted."""
    if not (record := session.record()) or session.name not in record.instruments():
        return {}
    now = math.floor(session.now())
    rows = record.series(session.name, Span(now - GRAPH_SECONDS, now + 2))
    if "LAeq" not in rows.values:
        return {}
    rows = rows.having("LAeq")
    return dict(zip(map(int, rows.start), rows["LAeq"].tolist(), strict=True))


async def _fill(session: Session, missed: dict[int, float]) -> AsyncIterator[Report]:
    gaps = await session.missing(Span(min(missed), max(missed) + 1))
    if starts := [t for t in missed if any(gap.start <= t <= gap.end - 1 for gap in gaps)]:
        yield Series.of(starts, 1, {"LAeq": [missed[each] for each in starts]})
        message = f"{len(starts)} s of LAeq came from the meter's graph, which shows no overloads."
        yield Event("backfill", starts[0], message, end=starts[-1] + 1)


DRIVER = LarsonDavis821

"""Listens to a PCE-322A."""

from collections.abc import AsyncIterator

from pydantic import PrivateAttr

from railnoised import Driver, Identity, InstrumentError, Link, LinkTimeout, Port, Report, Session
from railnoised_drivers.pce_322a.protocol import CONNECT, DISCONNECT, Decoder, Frame
from railnoised_drivers.shared.signing_off import signing_off
from railnoised_drivers.shared.spot_levels import HoldDetector, range_flags, spot_reading

_PAUSE_SECONDS = 0.05
_MOST_BYTES_WITHOUT_A_FRAME = 1000


class Pce322a(Driver):
    """PCE-322A sound level meter (experimental)."""

    port: Port
    """The meter's USB serial port."""
    serial: str = ""
    """The number on its label, for the record. The stream does not hold it."""

    _hold: HoldDetector = PrivateAttr(default_factory=HoldDetector)

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await session.open(self.port, baud=115200)
        await link.write(CONNECT)
        decoder, announced = Decoder(), None
        async with signing_off(link, DISCONNECT):
            while True:
                for frame in await self._next_frames(link, decoder):
                    if frame.held:
                        raise InstrumentError(
                            "The meter is holding its maximum or minimum; press MAX/MIN until it "
                            "shows the live level."
                        )
                    if (identity := self._identity(frame)) != announced:
                        yield (announced := identity)
                    flags = range_flags(frame.level, *frame.range)
                    self._hold.check(frame.level, flags, session.monotonic())
                    yield spot_reading(frame.level, frame.weighting, frame.time_weighting, flags)

    async def _next_frames(self, link: Link, decoder: Decoder) -> list[Frame]:
        count = 0
        while count < _MOST_BYTES_WITHOUT_A_FRAME:
            try:
                wait = _PAUSE_SECONDS if decoder.has_frame else self.deadline * 0.8
                data = await link.read(timeout=wait)
            except LinkTimeout:
                if frames := decoder.end_frame():
                    return frames
                raise InstrumentError(
                    "The meter is silent; switch it on, and check the cable."
                ) from None
            if frames := decoder.feed(data):
                return frames
            count += len(data)
        raise InstrumentError("The data received is not a PCE-322A's stream; check the port.")

    def _identity(self, frame: Frame) -> Identity:
        settings = {
            "weighting": frame.weighting,
            "time_weighting": frame.time_weighting,
            "range": "{}-{}".format(*frame.range),
        }
        return Identity(maker="PCE", model="PCE-322A", serial=self.serial, settings=settings)


DRIVER = Pce322a

"""Streams the three profiles of a BSWA 308."""

from collections.abc import AsyncIterator
from typing import Literal

from pydantic import Field

from railnoised import (
    Driver,
    Flag,
    Identity,
    InstrumentError,
    Link,
    LinkTimeout,
    Port,
    Reading,
    Report,
    Seconds,
    Session,
)
from railnoised_drivers.bswa_308 import protocol
from railnoised_drivers.bswa_308.protocol import IN_INTEGRATION, NOW, Answer, Decoder, Frame

_PAUSE_SECONDS = 0.1
_REPLY_SECONDS = 3
_MOST_BYTES_WITHOUT_AN_ANSWER = 4000
_MOST_UNPROVEN = 8
_SET_PERIOD = "set its integration period to 1 s with endless repeats, and start it"


class Bswa308(Driver):
    """BSWA 308 or 309, PCE-428, 430 or 432, or Sauter SW 1000 or 2000 (experimental)."""

    port: Port
    """The serial port or serial server."""
    baud: Literal[4800, 9600, 19200] = 9600
    """As set in the meter: 4800, 9600 or 19200."""
    address: int = Field(1, ge=1, le=255)
    """The ID that is set in the meter."""
    integrating: bool = True
    """Whether the meter runs 1 s integrations. If not, only profiles in the mode SPL are logged."""
    serial: str = ""
    """The number on its label, for the record."""
    deadline: Seconds = 25.0
    """Seconds without a reading before reopening. Timing the integration period takes several."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await session.open(self.port, baud=self.baud)
        await self._check_mode(link)
        asked = session.monotonic()
        await self._send(link, b"TPR3 ?" if self.integrating else b"TPR2 ?")
        silence = f"The meter sends no results; {_SET_PERIOD if self.integrating else 'check it'}."
        count, proven, announced, before = 0, not self.integrating, None, None
        async for text in self._data(link, silence):
            if not (answer := protocol.parse_profiles(text)):
                continue
            # The first answer may be an old result, sent at once.
            if before and not proven:
                # So many integrations of 2 s or more would not fit, however late they were read.
                proven = 2 * count > session.monotonic() - asked + 0.5
                if (count := count + 1) >= _MOST_UNPROVEN and not proven:
                    raise InstrumentError(f"The meter's results are too far apart; {_SET_PERIOD}.")
            if before and proven:
                if (identity := self._identity(answer)) != announced:
                    yield (announced := identity)
                yield Reading(self._levels(answer), duration=1.0, flags=self._flags(answer, before))
            before = answer

    async def _check_mode(self, link: Link) -> None:
        await self._send(link, b"TPR0 ?")  # a stream may be left over
        await link.discard(_PAUSE_SECONDS)
        await self._send(link, b"MEM?")
        silence = "The meter does not answer; check the cable, `baud` and `address`."
        async for text in self._data(link, silence):
            if text == b"1":
                break
            if text.isdigit():
                raise InstrumentError("The meter is analyzing bands; choose its level meter mode.")
        await link.discard(_PAUSE_SECONDS)

    async def _send(self, link: Link, command: bytes) -> None:
        await link.write(bytes(Frame(self.address, protocol.COMMAND, command)))

    async def _data(self, link: Link, silence: str) -> AsyncIterator[bytes]:
        decoder, count = Decoder(), 0
        while count < _MOST_BYTES_WITHOUT_AN_ANSWER:
            try:
                data = await link.read(timeout=_REPLY_SECONDS)
            except LinkTimeout:
                raise InstrumentError(silence) from None
            count += len(data)
            for frame in decoder.feed(data):
                if (frame.address, frame.kind) == (self.address, protocol.REFUSED):
                    raise InstrumentError(
                        f"The meter refused a command with the code {frame.text!r}; leave its "
                        "menus, or set integrating = false if its firmware is from before 2017."
                    )
                if (frame.address, frame.kind) == (self.address, protocol.DATA):
                    count = 0
                    yield frame.text
        raise InstrumentError("The data received is not this meter's; check `baud` and `address`.")

    def _levels(self, answer: Answer) -> dict[str, float]:
        usable = [each for each in answer.profiles if self.integrating or each.mode == "SPL"]
        usable.sort(key=lambda each: each.mode != "SPL")  # a true maximum takes the place of SPL
        if not (named := {each.quantity: each.level for each in usable if each.quantity}):
            mode = "Leq, with Fast or Slow" if self.integrating else "SPL"
            raise InstrumentError(f"No profile of the meter can be logged; set one to {mode}.")
        return {name: level for name, level in named.items() if level}  # 0 is no result

    def _flags(self, answer: Answer, before: Answer) -> Flag:
        status, earlier = answer.status or "", (NOW | IN_INTEGRATION).get(before.status or "")
        flag = IN_INTEGRATION.get(status, Flag.NONE)
        # In a long integration the mark stays, so it belongs only to the second that sets it.
        return NOW.get(status, flag if self.integrating or flag != earlier else Flag.NONE)

    def _identity(self, answer: Answer) -> Identity:
        settings = {
            "profiles": [f"{p.weighting} {p.detector} {p.mode}" for p in answer.profiles],
            "integrating": self.integrating,
            "overload_reported": answer.status is not None,
        }
        return Identity(maker="BSWA", model="308 family", serial=self.serial, settings=settings)


DRIVER = Bswa308

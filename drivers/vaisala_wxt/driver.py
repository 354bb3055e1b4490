"""Polls a Vaisala WXT, or listens to it."""

from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from typing import Self

from pydantic import Field, model_validator

from railnoised import (
    Combine,
    Driver,
    Flag,
    Identity,
    InstrumentError,
    Link,
    LinkTimeout,
    Port,
    Quantity,
    Reading,
    Report,
    Session,
)
from railnoised_drivers.vaisala_wxt.protocol import (
    DataMessage,
    Message,
    TextMessage,
    WindSettings,
    parse,
)
from railnoised_drivers.vaisala_wxt.rain import RainGauge

RAIN_INTENSITY = Quantity("rain_intensity", "mm/h", Combine.MEAN, 2, (0, 1000))

_REPLY_SECONDS = 3
_MOST_OTHER_LINES = 30
_NO_FIELDS = TextMessage("Unable to measure error")
_UNKNOWN_COMMAND = TextMessage("Unknown cmd error")
# A model without these sensors may refuse the question, which must not cost its wind.
_OPTIONAL_KINDS = ("R2", "R3")
_CHECK = "check the wiring, the baud rate and the address, and that it is set to ASCII"


class VaisalaWxt(Driver):
    """Vaisala WXT510, WXT520 or WXT530 weather transmitter, in its ASCII protocol."""

    port: Port
    """The serial port or serial server."""
    baud: int = Field(19200, gt=0)
    """As set in the transmitter."""
    address: str = Field("0", pattern="^[0-9A-Za-z]$")
    """The character with which its messages begin."""
    poll: bool = True
    """Ask for each reading. With false nothing is sent, and the transmitter must send by itself."""
    interval: int | None = Field(None, ge=1, le=3600)
    """Set the wind's update interval and averaging time to this many seconds."""
    rain_resets: bool = False
    """True if the transmitter is set to zero its rain total after each message."""
    serial: str = ""
    """The number on its label, for the record. The messages do not hold it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.interval and not self.poll:
            raise ValueError("'interval' cannot be sent with poll = false; remove one of them")
        if self.interval and "deadline" not in self.model_fields_set:
            object.__setattr__(self, "deadline", max(self.deadline, 2.0 * self.interval))
        return self

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await session.open(self.port, baud=self.baud)
        gauge = RainGauge(session.monotonic, resets_each_message=self.rain_resets)
        yield RAIN_INTENSITY
        reports = self._poll(session, link, gauge) if self.poll else self._listen(link, gauge)
        async for report in reports:
            yield report

    async def _poll(self, session: Session, link: Link, gauge: RainGauge) -> AsyncIterator[Report]:
        wind = await self._wind_settings(link)
        yield self._identity({"I": wind.interval, "A": wind.average, **wind.others})
        # Otherwise the unit's mean covers more or less time than the row does.
        flags = Flag.NONE if wind.average == wind.interval else Flag.ESTIMATED
        kinds = ["R1", "R2", "R3"]
        while kinds:
            # Asking more often than the unit updates would log one value twice.
            second = await session.next_second()
            if second % wind.interval or session.now() - second > wind.interval / 2:
                continue
            values: dict[str, float] = {}
            for kind in list(kinds):
                if isinstance(reply := await self._ask(link, kind), DataMessage):
                    values |= _with_rain(reply.values, gauge)
                elif reply == _NO_FIELDS:
                    kinds.remove(kind)
            if values:
                yield Reading(values, duration=wind.interval, flags=flags)
        raise InstrumentError("The transmitter has every field switched off; switch some on.")

    async def _listen(self, link: Link, gauge: RainGauge) -> AsyncIterator[Report]:
        identified = False
        sent_separately: set[str] = set()
        while True:
            try:
                message = await self._read(link, self.deadline * 0.9)
            except LinkTimeout:
                raise InstrumentError(f"The transmitter sends nothing; {_CHECK}.") from None
            if not isinstance(message, DataMessage):
                continue
            if not identified:
                identified = True
                yield self._identity({})
            values = _with_rain(message.values, gauge)
            if message.kind == "R0":  # it repeats the other messages, but its rain is new
                values = {k: v for k, v in values.items() if k not in sent_separately - {"rain"}}
            else:
                sent_separately |= values.keys()
            if values:
                yield Reading(values)

    async def _wind_settings(self, link: Link) -> WindSettings:
        wind = await self._ask(link, "WU")
        wanted = self.interval
        if wanted and isinstance(wind, WindSettings) and {wind.interval, wind.average} != {wanted}:
            await link.write(f"{self.address}WU,I={wanted},A={wanted}\r\n".encode())
            await link.discard(0.5)  # whether and how it answers is not known
            wind = await self._ask(link, "WU")
        if not isinstance(wind, WindSettings) or wanted not in (None, wind.interval):
            raise InstrumentError("The transmitter does not accept `interval`; set it by hand.")
        if wind.interval > self.deadline / 2:
            raise InstrumentError(
                f"The transmitter updates its wind only every {wind.interval} s; "
                f"add interval = 1, or deadline = {2 * wind.interval}."
            )
        return wind

    async def _ask(self, link: Link, kind: str) -> Message:
        """A reply names its kind, so a late or unasked line is never taken for it."""
        await link.discard(0)
        await link.write(f"{self.address}{kind}\r\n".encode())
        said = ""
        with suppress(LinkTimeout):
            for _ in range(_MOST_OTHER_LINES):
                reply = await self._read(link, _REPLY_SECONDS)
                if reply and (reply == _NO_FIELDS or reply.kind == kind):
                    return reply
                if reply == _UNKNOWN_COMMAND and kind in _OPTIONAL_KINDS:
                    return _UNKNOWN_COMMAND
                if isinstance(reply, TextMessage):
                    said = f" (it said {reply.text!a})"
        raise InstrumentError(
            f"The transmitter did not answer {self.address}{kind}{said}; {_CHECK}."
        )

    async def _read(self, link: Link, timeout: float) -> Message | None:
        return parse(await link.read_until(b"\n", limit=512, timeout=timeout), self.address)

    def _identity(self, settings: Mapping[str, object]) -> Identity:
        settings = {"address": self.address, **settings}
        return Identity(maker="Vaisala", model="WXT", serial=self.serial, settings=settings)


def _with_rain(measured: Mapping[str, float], gauge: RainGauge) -> dict[str, float]:
    """The values with the rain since the last message in place of the running total."""
    values = dict(measured)
    total = values.pop("rain_total", None)
    if total is not None and (fallen := gauge.fallen(total)) is not None:
        values["rain"] = fallen
    return values


DRIVER = VaisalaWxt

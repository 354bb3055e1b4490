"""Polls an XL2 on every whole second for the interval since the last poll."""

import itertools
from collections.abc import AsyncIterator
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from pydantic import SecretStr, field_validator

from railnoised import Driver, Identity, InstrumentError, Port, Reading, Report, Session
from railnoised_drivers.nti_xl2.meter import Meter
from railnoised_drivers.nti_xl2.protocol import MOMENTARY, OVER_INTERVAL

if TYPE_CHECKING:
    from railnoised.testing import Emulator

_POLLS_BETWEEN_SNAPSHOTS = 60

# A reset at every reconnection would end the meter's own recording each time.
_serials_reset: set[str] = set()


class Xl2(Driver):
    """NTi Audio XL2 sound level meter, over USB or through a NetBox."""

    usb = ("1a2b:0004",)

    port: Port
    """The meter's COM port, or tcp://HOST:50505 for a NetBox."""

    quantities: tuple[str, ...] = (
        "LAeq",
        "LCeq",
        "LZeq",
        "LAFmax",
        "LASmax",
        "LCpeak",
        "LAF",
        "LAS",
    )
    """The broadband levels to log."""

    bands: bool = False
    """Also log the 36 third octaves, with the weighting that the meter's analyser has."""

    range: Literal["low", "mid", "high"] | None = None
    """The input range to select: low, mid or high. Without it, the meter's own choice stays."""

    reset: bool = False
    """Reset the meter when first connected, which ends its own logging and locks its keys."""

    password: SecretStr | None = None
    """The NetBox's password."""

    @field_validator("quantities")
    @classmethod
    def _offered(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if not OVER_INTERVAL.fullmatch(name) and not MOMENTARY.fullmatch(name):
                raise ValueError(
                    f"the XL2 has no '{name}'; use names such as LAeq, LCpeak, LAFmax, LASmin, LZF"
                )
        if not any(map(OVER_INTERVAL.fullmatch, names)):
            raise ValueError("it needs a level that covers the whole second, such as LAeq")
        return tuple(dict.fromkeys(names))

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        meter = Meter(await session.open(self.port, baud=115200))
        if self.password:
            await meter.log_in(self.password.get_secret_value())
        await meter.synchronise()
        identity = await meter.identity()
        await self._prepare(meter, identity, session)
        weighting = await _band_weighting(meter) if self.bands else None
        yield (identity := await _with_settings(meter, identity))

        await session.next_second()
        await meter.latch()  # nothing is known of the interval that this ends
        for count in itertools.count(1):
            await session.next_second()
            reading = await self._poll(meter, weighting, session.now())
            if reading.values:
                yield reading
            # A calibration on the meter changes its sensitivity.
            if count % _POLLS_BETWEEN_SNAPSHOTS == 0:
                earlier, identity = identity, await _with_settings(meter, identity)
                if identity != earlier:
                    yield identity

    async def _prepare(self, meter: Meter, identity: Identity, session: Session) -> None:
        """Have the meter measuring, without disturbing a measurement that is under way."""
        if "REMOTE" not in (await meter.ask("SYST:OPTI?")).upper():
            raise InstrumentError(
                f"The {identity} lacks the Remote Measurement option; install its licence key."
            )
        if self.reset and identity.serial not in _serials_reset:
            await meter.tell("*RST")
            _serials_reset.add(identity.serial)
        if not (function := await meter.ask("MEAS:FUNC?")).upper().startswith("SLM"):
            raise InstrumentError(f"The XL2 is in its function {function!r}; choose SLMeter.")
        await meter.tell("MEAS:DECI EXTENDED")
        while (state := (await meter.ask("INIT:STAT?")).upper()) == "STOPPING":
            await session.next_second()
        if state == "STOPPED":
            if self.range:
                await meter.tell(f"INPU:RANG {self.range.upper()}")
            if self.bands:
                await meter.tell("MEAS:SLM:RTA:RESO TERZ")
            await meter.tell("INIT START")
        while state in ("STOPPED", "SETTLING"):
            await session.next_second()
            state = (await meter.ask("INIT:STAT?")).upper()
        if state != "RUNNING":
            raise InstrumentError(f"The XL2's measurement is {state!r}; resume or stop it.")
        if self.range and (actual := (await meter.ask("INPU:RANG?")).lower()) != self.range:
            raise InstrumentError(
                f"The XL2 is measuring in the range {actual!r}; stop it, so that '{self.range}' "
                "can be selected."
            )

    async def _poll(self, meter: Meter, weighting: str | None, now: float) -> Reading:
        await meter.latch()
        duration = await meter.interval()
        if duration is None or duration <= 0:
            raise InstrumentError("The measurement was stopped or paused on the XL2.")
        over_interval = [name for name in self.quantities if OVER_INTERVAL.fullmatch(name)]
        reading = await meter.levels("MEAS:SLM:123:dt?", over_interval)
        values, flags = dict(reading.values), reading.flags
        if weighting:
            spectrum = await meter.spectrum(weighting)
            values, flags = {**values, **spectrum.values}, flags | spectrum.flags
        if values:
            # Their status words may speak of the whole measurement, so they flag nothing.
            momentary = [name for name in self.quantities if name not in over_interval]
            values.update((await meter.levels("MEAS:SLM:123?", momentary)).values)
        return Reading(values, duration=duration, flags=flags, time=now - duration)

    @classmethod
    def emulator(cls) -> "type[Emulator]":
        from railnoised_drivers.nti_xl2.emulator import Xl2Emulator

        return Xl2Emulator


async def _with_settings(meter: Meter, identity: Identity) -> Identity:
    settings = await meter.settings()
    if settings.pop("domain", "").lower() == "vibration":
        raise InstrumentError("The XL2 is measuring vibration; switch it to sound.")
    return replace(identity, settings=settings)


async def _band_weighting(meter: Meter) -> str:
    if (await meter.ask("MEAS:SLM:RTA:RESO?")).upper() != "TERZ":
        raise InstrumentError(
            "The XL2 is measuring whole octaves; stop it, so that third octaves can be selected."
        )
    weighting = (await meter.ask("MEAS:SLM:RTA:WEIG?")).upper()
    if weighting not in ("AF", "AS", "CF", "CS", "ZF", "ZS"):
        raise InstrumentError(f"The XL2's spectrum is weighted {weighting!r}; choose A, C or Z.")
    return weighting[0]


DRIVER = Xl2

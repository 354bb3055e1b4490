"""Polls an XL2 on every whole second for the interval since the last poll."""

import itertools
from collections.abc import AsyncIterator
from dataclasses import replace
from typing import Literal, Self

from pydantic import SecretStr, field_validator, model_validator

from railnoised import Driver, Flag, Identity, InstrumentError, Port, Reading, Report, Session
from railnoised_drivers.nti_xl2.meter import Xl2Client
from railnoised_drivers.nti_xl2.protocol import MOMENTARY, OVER_INTERVAL

_POLLS_BETWEEN_SNAPSHOTS = 60
_HALTED = "The measurement was stopped or paused on the XL2."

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
    """Also log the 36 third octaves, with the weighting that the meter's analyzer has."""

    range: Literal["low", "mid", "high"] | None = None
    """The input range to select: low, mid or high. Without it, the meter's own choice stays."""

    start: bool = True
    """Start a meter that is stopped. Set it to false to stop and calibrate the meter."""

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

    @model_validator(mode="after")
    def _reset_needs_start(self) -> Self:
        if self.reset and not self.start:
            raise ValueError("'reset' stops the meter, so it needs start = true")
        return self

    @property
    def _over_interval(self) -> list[str]:
        return [name for name in self.quantities if OVER_INTERVAL.fullmatch(name)]

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        meter = Xl2Client(await session.open(self.port, baud=115200))
        if self.password:
            await meter.log_in(self.password.get_secret_value())
        await meter.synchronise()
        identity = await meter.identity()
        await self._prepare(meter, identity, session)
        weighting = await _band_weighting(meter) if self.bands else None
        yield (identity := await _with_settings(meter, identity))

        await session.next_second()
        await meter.latch()  # nothing is known of the interval that this ends
        last_levels: list[float] = []
        for count in itertools.count(1):
            await session.next_second()
            reading = await self._poll(meter, weighting, session.now())
            # The manual does not say what a halted meter answers, and it may be the last results.
            levels = [
                reading.values[name] for name in self._over_interval if name in reading.values
            ]
            if levels and levels == last_levels and await meter.state() != "RUNNING":
                raise InstrumentError(_HALTED)
            last_levels = levels
            if reading.values or Flag.OVERLOAD in reading.flags:
                yield reading
            # A calibration on the meter changes its sensitivity.
            if count % _POLLS_BETWEEN_SNAPSHOTS == 0:
                earlier, identity = identity, await _with_settings(meter, identity)
                if identity != earlier:
                    yield identity

    async def _prepare(self, meter: Xl2Client, identity: Identity, session: Session) -> None:
        """Have the meter measuring, without disturbing a measurement that is under way."""
        await meter.check_licence()
        if self.reset and identity.serial not in _serials_reset:
            await meter.tell("*RST")
            _serials_reset.add(identity.serial)
        if not (function := await meter.ask("MEAS:FUNC?")).upper().startswith("SLM"):
            raise InstrumentError(f"The XL2 is in its function {function!r}; choose SLMeter.")
        await meter.tell("MEAS:DECI EXTENDED")
        while (state := await meter.state()) == "STOPPING":
            await session.next_second()
        if state == "STOPPED":
            if not self.start:
                raise InstrumentError("The XL2 is not measuring; start it, or set start = true.")
            if self.range:
                await meter.tell(f"INPU:RANG {self.range.upper()}")
            if self.bands:
                await meter.tell("MEAS:SLM:RTA:RESO TERZ")
            await meter.tell("INIT START")
        while state in ("STOPPED", "SETTLING"):
            await session.next_second()
            state = await meter.state()
        if state != "RUNNING":
            raise InstrumentError(f"The XL2's measurement is {state!r}; resume or stop it.")
        if self.range and (actual := (await meter.ask("INPU:RANG?")).lower()) != self.range:
            raise InstrumentError(
                f"The XL2 is measuring in the range {actual!r}; stop it, so that '{self.range}' "
                "can be selected."
            )

    async def _poll(self, meter: Xl2Client, weighting: str | None, now: float) -> Reading:
        await meter.latch()
        duration = await meter.interval()
        if duration is None or duration <= 0:
            raise InstrumentError(_HALTED)
        over_interval = self._over_interval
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


async def _with_settings(meter: Xl2Client, identity: Identity) -> Identity:
    settings = await meter.settings()
    if settings.pop("domain", "").lower() == "vibration":
        raise InstrumentError("The XL2 is measuring vibration; switch it to sound.")
    return replace(identity, settings=settings)


async def _band_weighting(meter: Xl2Client) -> str:
    if (await meter.ask("MEAS:SLM:RTA:RESO?")).upper() != "TERZ":
        raise InstrumentError(
            "The XL2 is measuring whole octaves; stop it, so that third octaves can be selected."
        )
    weighting = (await meter.ask("MEAS:SLM:RTA:WEIG?")).upper()
    if weighting not in ("AF", "AS", "CF", "CS", "ZF", "ZS"):
        raise InstrumentError(f"The XL2's spectrum is weighted {weighting!r}; choose A, C or Z.")
    return weighting[0]


DRIVER = Xl2

"""The conversation with an XL2."""

from collections.abc import Sequence
from contextlib import suppress

from railnoised import Flag, Identity, InstrumentError, Link, LinkTimeout, Reading
from railnoised_drivers.nti_xl2 import protocol

_REPLY_SECONDS = 2.0
_PARAMETERS_PER_QUERY = 10
_IN_STEP = b"in-step\r\n"
_UNLICENSED = "The XL2 shows no Remote Measurement option; install its license key."
_SETTINGS = {
    "range": "INPU:RANG?",
    "microphone": "CALI:MIC:TYPE?",
    "sensitivity": "CALI:MIC:SENS:VALU?",
    "sensitivity_source": "CALI:MIC:SENS:SOUR?",
    "domain": "MEAS:DOMA?",
}


class Xl2Client:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._known_settings = dict(_SETTINGS)

    async def log_in(self, password: str) -> None:
        """Pass a NetBox, which may greet before it answers."""
        await self.tell(password)
        try:
            await self._link.read_until(b"XL2 OK", timeout=2 * _REPLY_SECONDS)
        except InstrumentError:
            said = b""
            with suppress(InstrumentError):
                said = await self._link.read(timeout=0)
            words = " ".join(said.decode("ascii", "replace").replace(password, "...").split())
            answer = f"answered {words[-100:]!a}" if words else "gave no answer"
            raise InstrumentError(
                f"The NetBox at {self._link.name} {answer}; check the password, that no other "
                "program is using it, that its XL2 is connected, and that NTi has turned on its "
                "Gateway Mode."
            ) from None

    async def synchronise(self) -> None:
        """Skip whatever the meter still had to say to an earlier question."""
        try:
            await self._link.synchronise(b"ECHO " + _IN_STEP, _IN_STEP, timeout=_REPLY_SECONDS)
        except LinkTimeout:
            await self._after_silence()

    async def _after_silence(self) -> None:
        """Tell a slow meter from an absent one, and from one that is licensed only for `*IDN?`."""
        await self.tell("*IDN?")
        try:
            heard = await self._link.read_until(b"XL2", timeout=_REPLY_SECONDS)
        except LinkTimeout:
            raise InstrumentError(
                f"{self._link.name} does not answer; check that the XL2 is switched on, and that "
                "its USB mode is COM port."
            ) from None
        if _IN_STEP not in heard:
            raise InstrumentError(_UNLICENSED)
        await self._link.read_until(timeout=_REPLY_SECONDS)

    async def check_licence(self) -> None:
        with suppress(LinkTimeout):
            if "REMOTE" in (await self.ask("SYST:OPTI?")).upper():
                return
        raise InstrumentError(_UNLICENSED)

    async def state(self) -> str:
        return (await self.ask("INIT:STAT?")).upper()

    async def tell(self, command: str) -> None:
        await self._link.write(f"{command}\r\n".encode())

    async def ask(self, query: str) -> str:
        return protocol.text(await self._reply(query))

    async def identity(self) -> Identity:
        return protocol.identity(await self._reply("*IDN?"))

    async def settings(self) -> dict[str, str]:
        found = {}
        for name, query in list(self._known_settings.items()):
            try:
                found[name] = await self.ask(query)
            except LinkTimeout:  # firmware that lacks a query need not answer it
                await self.synchronise()
                del self._known_settings[name]
        return {name: value for name, value in found.items() if value != ";"}

    async def latch(self) -> None:
        """End one interval and begin the next."""
        await self.tell("MEAS:INIT")

    async def interval(self) -> float | None:
        """The length of the latched interval, if a measurement is running."""
        line = await self._reply("MEAS:DTTI?")
        return protocol.result(line, "the interval", unit="sec").numbers[0]

    async def levels(self, query: str, quantities: Sequence[str]) -> Reading:
        """Each level has a status of its own. Only the main level's says under range for all."""
        values, flags = {}, Flag.NONE
        main = "LAeq" if "LAeq" in quantities else next(iter(quantities), None)
        for first in range(0, len(quantities), _PARAMETERS_PER_QUERY):
            batch = quantities[first : first + _PARAMETERS_PER_QUERY]
            line = await self._reply(f"{query} {' '.join(map(protocol.parameter, batch))}")
            for place, name in enumerate(batch):
                if place:
                    line = await self._link.read_until(timeout=_REPLY_SECONDS)
                (value,), flag = protocol.result(line, name)
                flags |= flag if name == main else flag & Flag.OVERLOAD
                if value is not None:
                    values[name] = value
        return Reading(values, flags=flags)

    async def spectrum(self, weighting: str) -> Reading:
        line = await self._reply("MEAS:SLM:RTA:dt? EQ")
        levels, flags = protocol.result(line, "the spectrum", count=len(protocol.THIRD_OCTAVES))
        bands = zip(protocol.THIRD_OCTAVES, levels, strict=True)
        values = {f"L{weighting}eq_{band}": level for band, level in bands if level is not None}
        return Reading(values, flags=flags & Flag.OVERLOAD)

    async def _reply(self, query: str) -> bytes:
        return await self._link.ask(f"{query}\r\n".encode(), timeout=_REPLY_SECONDS)

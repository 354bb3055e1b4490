"""An XL2 that answers the remote measurement commands."""

from collections import deque
from functools import cached_property

from railnoised import Flag, Link, Reading
from railnoised.testing import Emulator
from railnoised_drivers.nti_xl2.protocol import MOMENTARY, THIRD_OCTAVES, parameter

_BROADBAND = {
    parameter(name): name
    for weighting in "ACZ"
    for detector in ("eq", "peak", "F", "Fmax", "Fmin", "S", "Smax", "Smin")
    for name in [f"L{weighting}{detector}"]
}
_BANDS = tuple(f"LZeq_{band}" for band in THIRD_OCTAVES)
_AFTER_RESET = {
    "INIT:STAT": "STOPPED",
    "INPU:RANG": "MID",
    "MEAS:FUNC": "SLMeter",
    "MEAS:DECI": "LCD",
    "MEAS:SLM:RTA:RESO": "TERZ",
    "MEAS:SLM:RTA:WEIG": "ZF",
}
_FIXED = {
    "*IDN": "NTiAudio,XL2,EMULATED,FW4.80",
    "SYST:OPTI": "REMOTE",
    "MEAS:DOMA": "Sound",
    "CALI:MIC:TYPE": "M4260",
    "CALI:MIC:SENS:VALU": "21.54e-3 V,OK",
    "CALI:MIC:SENS:SOUR": "M4260 FACTORY",
}
_ONLY_WHILE_STOPPED = ("INPU:RANG", "MEAS:SLM:RTA:RESO", "MEAS:SLM:RTA:WEIG")
_UNKNOWN_COMMAND, _NO_LICENCE, _RUNNING = -113, 5, 9


class Xl2Emulator(Emulator):
    """An emulated XL2. Each interval that the host asks about is one row."""

    quantities = (*_BROADBAND.values(), *_BANDS)

    password: str | None = None
    """Set it to put a NetBox in front of the meter."""
    netbox_refusal: str | None = None
    """What the NetBox answers to the right password when it is in use or has no XL2."""
    lowest_peak = 0.0
    """A peak under this level has the status LOW, whatever the other levels have."""

    _latched_at: float | None = None
    _interval: float | None = None
    _row: Reading | None = None

    @cached_property
    def state(self) -> dict[str, str]:
        """The reply to each query about a setting. Without an entry, the query is unknown."""
        return {**_FIXED, **_AFTER_RESET}

    @cached_property
    def commands(self) -> deque[str]:
        """The latest lines from the host."""
        return deque(maxlen=1000)

    @cached_property
    def _errors(self) -> deque[int]:
        return deque(maxlen=10)

    async def talk(self, link: Link) -> None:
        if self.password is not None:
            if (await link.read_until()).strip() != self.password.encode():
                return
            await link.write(f"{self.netbox_refusal or 'XL2 OK'}\r\n".encode())
            if self.netbox_refusal:
                return
        while True:
            line = (await link.read_until()).decode("ascii", "replace").strip()
            self.commands.append(line)
            if replies := self._answer(line):
                await link.write("".join(f"{each}\r\n" for each in replies).encode())

    def _answer(self, line: str) -> list[str]:
        header, _, rest = line.partition(" ")
        # Keywords may be cut anywhere after their fourth letter.
        key = ":".join(word[:4] for word in header.upper().removesuffix("?").split(":"))
        words = rest.upper().split()
        if key == "ECHO":
            return [rest]
        if not header.endswith("?"):
            self._obey(key, " ".join(words))
        elif key in self.state:
            return [self.state[key]]
        elif key == "SYST:ERRO":
            errors = ",".join(map(str, self._errors)) or "0"
            self._errors.clear()
            return [errors]
        elif "REMOTE" not in self.state["SYST:OPTI"]:
            self._errors.append(_NO_LICENCE)
        elif key == "MEAS:DTTI":
            return [f"{self._interval:.6f} sec, OK" if self._interval else "-999 sec, UNDEF"]
        elif key in ("MEAS:SLM:123", "MEAS:SLM:123:DT"):
            return [self._broadband(word, over_interval=key.endswith("DT")) for word in words]
        elif key == "MEAS:SLM:RTA:DT":
            return [self._levels(*_BANDS) if words == ["EQ"] else ";"]
        else:
            self._errors.append(_UNKNOWN_COMMAND)
        return []

    def _obey(self, key: str, value: str) -> None:
        running = self.state["INIT:STAT"] == "RUNNING"
        if key == "*RST":
            self.state.update(_AFTER_RESET)
        elif key == "INIT" and value in ("START", "STOP"):
            self.state["INIT:STAT"] = "RUNNING" if value == "START" else "STOPPED"
            self._latched_at = None
        elif key == "MEAS:INIT":
            earlier, self._latched_at = self._latched_at, self.now()
            self._interval = self._latched_at - earlier if running and earlier else None
            self._row = None
        elif running and key in _ONLY_WHILE_STOPPED:
            self._errors.append(_RUNNING)
        elif key in _AFTER_RESET:
            self.state[key] = value
        else:
            self._errors.append(_UNKNOWN_COMMAND)

    def _broadband(self, word: str, *, over_interval: bool) -> str:
        if not (name := _BROADBAND.get(word)):
            return ";"
        if over_interval and MOMENTARY.fullmatch(name):
            return "-999 dB, NO_DT_VALUE"
        return self._levels(name)

    def _levels(self, *names: str) -> str:
        if self._interval and not self._row:
            self._row = self.measure()
        row = self._row or Reading({})
        decimals = 3 if self.state["MEAS:DECI"] == "EXTENDED" else 1
        numbers = [f"{row.values[n]:.{decimals}f}" if n in row.values else "-999" for n in names]
        if not row.values.keys() & names:
            status = "UNDEF"
        elif Flag.OVERLOAD in row.flags:
            status = "OVLD"
        elif names[0].endswith("peak") and row.values[names[0]] < self.lowest_peak:
            status = "LOW"
        else:
            status = "LOW" if Flag.UNDER_RANGE in row.flags and len(names) == 1 else "OK"
        return f"{','.join(numbers)} dB, {status}"


EMULATOR = Xl2Emulator

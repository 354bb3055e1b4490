"""A DT-8852 after SETUP has been pressed."""

import time
from contextlib import suppress
from functools import cached_property

from railnoised import Flag, Link, LinkTimeout
from railnoised.testing import Emulator
from railnoised_drivers.cem_dt8852 import protocol
from railnoised_drivers.cem_dt8852.protocol import PADDED, STATES

_TOKENS = {meaning: token for token, meaning in STATES.items()}
_STEPPED = {command[0]: setting for setting, command in protocol.STEP_COMMANDS.items()}
_STEPPED |= {0x11: "hold", 0x55: "recording"}
_USUAL = ("range", "hold", "limits")
_OCCASIONAL = ("memory", "time_weighting", "battery", "recording")


class Dt8852Emulator(Emulator):
    """An emulated DT-8852.

    It sends each row's LAeq twenty times. Like the real meter, it ignores some commands.
    """

    on_hold = False

    _commands = 0

    @cached_property
    def state(self) -> dict[str, str]:
        values = ("auto", "live", "within", "free", "fast", "good", "off", "A")
        return dict(zip((*_USUAL, *_OCCASIONAL, "weighting"), values, strict=True))

    async def talk(self, link: Link) -> None:
        while True:
            row = self.measure()
            under = "under" if Flag.UNDER_RANGE in row.flags else "within"
            self.state["limits"] = "over" if Flag.OVERLOAD in row.flags else under
            for tenth in range(10):
                await self.tick(0.1)
                with suppress(LinkTimeout):
                    self._obey(await link.read(timeout=0))
                if self.on_hold or "LAeq" not in row.values:
                    await link.write(b"\xff" * 40)
                else:
                    level, twice_a_second = row.values["LAeq"], tenth % 5 == 0
                    first = self._block(level, occasional=twice_a_second)
                    await link.write(first + self._block(level, occasional=False))

    def _obey(self, commands: bytes) -> None:
        for setting in filter(None, map(_STEPPED.get, commands)):
            self._commands += 1
            if self._commands % 3:
                values = [value for name, value in STATES.values() if name == setting]
                self.state[setting] = (values * 2)[values.index(self.state[setting]) + 1]

    def _block(self, level: float, *, occasional: bool) -> bytes:
        clock = bytearray.fromhex(time.strftime("%I%M%S"))
        clock[0] |= 0x20 if time.localtime().tm_hour >= 12 else 0
        tenths = min(max(round(level * 10), 0), 9999)
        return b"".join(
            [
                *map(self._report, _OCCASIONAL if occasional else _USUAL),
                _packet(protocol.LEVEL, bytes.fromhex(f"{tenths:04d}")),
                _packet(protocol.TO_DIGITS if occasional else protocol.TO_BAR_GRAPH),
                self._report("weighting"),
                _packet(protocol.CLOCK, bytes(clock)),
            ]
        )

    def _report(self, setting: str) -> bytes:
        return _packet(_TOKENS[setting, self.state[setting]])


def _packet(token: int, payload: bytes = b"") -> bytes:
    return bytes([protocol.START, token]) + (b"\0" if token in PADDED else payload)


EMULATOR = Dt8852Emulator

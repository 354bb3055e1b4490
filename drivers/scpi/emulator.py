"""An imaginary integrating meter that speaks SCPI."""

from typing import Any

from railnoised import Flag, Link
from railnoised.testing import Emulator

_NOT_A_NUMBER = 9.91e37


class ScpiEmulator(Emulator):
    """An emulated SCPI meter.

    `READ?` gives the levels since the last `READ?`, and a status word.
    """

    quantities = ("LAeq", "LAFmax")
    transport = "tcp"

    def options(self) -> dict[str, Any]:
        queries = {
            name: {"query": "READ?", "field": place}
            for place, name in enumerate(self.quantities, 1)
        }
        return {"port": self.port, "averaged": True, "overload": "OVER", "queries": queries}

    async def talk(self, link: Link) -> None:
        while True:
            command = (await link.read_until()).strip().upper()
            if command == b"*IDN?":
                await link.write(b"railnoised,Emulated meter,0,1.0\n")
            elif command == b"READ?":
                row = self.measure()
                levels = [f"{row.values.get(name, _NOT_A_NUMBER):+.5E}" for name in self.quantities]
                status = "OVER" if Flag.OVERLOAD in row.flags else "OK"
                await link.write(f"{','.join(levels)},{status}\n".encode())


EMULATOR = ScpiEmulator

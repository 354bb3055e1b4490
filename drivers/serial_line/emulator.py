"""An imaginary meter that prints a line such as `LAF=55.2 T=15.1` each second."""

from typing import Any

from railnoised import Flag, Link
from railnoised.testing import Emulator

_LABELS = {"LAF": "LAF", "temperature": "T"}


class LineEmulator(Emulator):
    quantities = tuple(_LABELS)

    def options(self) -> dict[str, Any]:
        patterns = {name: f"{label}=([^ ]+)" for name, label in _LABELS.items()}
        return {"port": self.port, "overload": "OVER", "patterns": patterns}

    async def talk(self, link: Link) -> None:
        await link.write(b"READY\r\n")
        while True:
            await self.tick()
            row = self.measure()
            words = [f"{_LABELS[name]}={value:.2f}" for name, value in row.values.items()]
            if Flag.OVERLOAD in row.flags:
                words.append("OVER")
            await link.write(f"{' '.join(words)}\r\n".encode())


EMULATOR = LineEmulator

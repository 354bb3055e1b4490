"""A WindSonic with its factory settings, or in polled mode."""

from typing import Any

from railnoised import Link
from railnoised.testing import Emulator
from railnoised_drivers.gill_windsonic.protocol import checksum


class WindSonicEmulator(Emulator):
    """An emulated WindSonic. A row without a speed is sent as a blocked sensor."""

    quantities = ("wind_speed", "wind_direction")

    polled = False

    def options(self) -> dict[str, Any]:
        return super().options() | ({"poll": "Q"} if self.polled else {})

    async def talk(self, link: Link) -> None:
        await link.write(b"WINDSONIC (Gill Instruments Ltd)\r\n")
        while True:
            await (link.read_until(b"?Q!") if self.polled else self.tick())
            values = self.measure().values
            body = "Q,,,M,04,"
            if (speed := values.get("wind_speed")) is not None:
                angle = values.get("wind_direction") if speed >= 0.05 else None
                direction = "" if angle is None else f"{round(angle) % 360:03d}"
                body = f"Q,{direction},{speed:06.2f},M,00,"
            await link.write(f"\x02{body}\x03{checksum(body.encode()):02X}\r\n".encode())


EMULATOR = WindSonicEmulator

"""A PCE-322A at weightings A and Fast, in the range from 30 to 130 dB."""

from contextlib import suppress

from railnoised import Link, LinkTimeout
from railnoised.testing import Emulator
from railnoised_drivers.pce_322a.protocol import CONNECT, DISCONNECT, START


class Pce322aEmulator(Emulator):
    """An emulated PCE-322A. While a host is connected, it sends each row's LAeq twice."""

    connected = False

    async def talk(self, link: Link) -> None:
        await link.read_until(CONNECT)
        self.connected = True
        while self.connected:
            level = self.measure().values.get("LAeq")
            for _ in range(2):
                await self.tick(0.5)
                with suppress(LinkTimeout):
                    commands = await link.read(timeout=0)
                    self.connected = not commands.endswith(DISCONNECT)
                if not self.connected:
                    return
                if level is not None:
                    tenths = min(max(round(level * 10), 300), 1300)
                    await link.write(bytes([START]) + tenths.to_bytes(2) + bytes(10))


EMULATOR = Pce322aEmulator

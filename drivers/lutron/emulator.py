"""A Lutron meter or dosimeter at weightings A and Slow."""

from typing import Any

from railnoised import Link
from railnoised.testing import Emulator


class LutronEmulator(Emulator):
    """An emulated SL-4023SD. With `dose` among its `quantities`, it is a DS-2013SD."""

    def options(self) -> dict[str, Any]:
        return super().options() | {"weighting": "A", "time_weighting": "slow"}

    async def talk(self, link: Link) -> None:
        while True:
            await self.tick()
            values = self.measure().values
            for name, display, decimals in (("LAeq", 117, 1), ("dose", 203, 2)):
                if name in values:
                    digits = round(values[name] * 10**decimals)
                    await link.write(b"\x024%d0%d%08d\r" % (display, decimals, digits))


EMULATOR = LutronEmulator

"""A GPIO chip with a pair of beams, which sends the kernel's edge events as lines of text."""

from typing import Any

from railnoised import Link
from railnoised_drivers.beams.emulator import BeamEmulator

_LINES = (17, 27)


class GpioBeamEmulator(BeamEmulator):
    def options(self) -> dict[str, Any]:
        return {**super().options(), "beams": dict(zip("ab", _LINES, strict=True))}

    async def talk(self, link: Link) -> None:
        counts = [0, 0]
        await link.write(b"%d\n" % (self.now() * 1e9))
        async for at, beam, broken in self.traffic():
            if beam is None:
                await link.write(b"%d\n" % (at * 1e9))
            else:
                counts[beam] += 1
                await link.write(b"%d %d %d %d\n" % (at * 1e9, _LINES[beam], broken, counts[beam]))


EMULATOR = GpioBeamEmulator

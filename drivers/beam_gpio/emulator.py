"""A GPIO chip with a pair of beams, which sends the kernel's edge events as lines of text."""

from typing import Any

from railnoised import Link
from railnoised_drivers.beams.emulator import BeamEmulator
from railnoised_drivers.contacts.emulated import be_gpio_chip

_LINES = (17, 27)


class GpioBeamEmulator(BeamEmulator):
    def options(self) -> dict[str, Any]:
        return {**super().options(), "beams": dict(zip("ab", _LINES, strict=True))}

    async def talk(self, link: Link) -> None:
        await be_gpio_chip(link, self.traffic(), _LINES, self.now())


EMULATOR = GpioBeamEmulator

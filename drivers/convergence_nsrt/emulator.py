"""An NSRT_mk4_Dev."""

import math
from functools import cached_property

from railnoised import Link
from railnoised.testing import Emulator
from railnoised_drivers.convergence_nsrt.protocol import ACK, HEADER, READ, Item

_WRITABLE = (Item.WEIGHTING, Item.SAMPLE_RATE, Item.TIME_CONSTANT, Item.LABEL)
_NEW_YEAR_2025 = 3_818_534_400


class NsrtEmulator(Emulator):
    """An emulated NSRT.

    Each Leq is one row, except the first after the model is read: hosts discard that.
    """

    flash_writes = 0

    _integrating = False

    @cached_property
    def state(self) -> dict[Item, float | bytes]:
        return {
            Item.LEVEL: 40.0,
            Item.LEQ: 40.0,
            Item.TEMPERATURE: 24.5,
            Item.WEIGHTING: 1,
            Item.SAMPLE_RATE: 48000,
            Item.TIME_CONSTANT: 0.125,
            Item.MODEL: b"NSRT_mk4_Dev",
            Item.SERIAL: b"EMULATED",
            Item.FIRMWARE: b"1.4",
            Item.CALIBRATED: _NEW_YEAR_2025,
            Item.MADE: _NEW_YEAR_2025,
            Item.LABEL: b"",
        }

    async def talk(self, link: Link) -> None:
        while True:
            command, _, count = HEADER.unpack(await link.read_exactly(HEADER.size))
            item = next((each for each in Item if each == command & ~READ), None)
            if item and command & READ:
                await link.write(self._read(item)[:count])
            elif item in _WRITABLE and item and count <= 32:
                # One client says 1 for every count, and a real meter accepts it.
                data = await link.read_exactly(count if item is Item.LABEL else item.layout.size)
                self.state[item] = data if item is Item.LABEL else item.layout.unpack(data)[0]
                self.flash_writes += 1
                await link.write(ACK)
            else:
                await link.discard()

    def _read(self, item: Item) -> bytes:
        if item is Item.MODEL:
            self._integrating = False
        elif item is Item.LEQ:
            if self._integrating:
                level = self.measure().values.get("LAeq", math.nan)
                self.state[Item.LEQ] = self.state[Item.LEVEL] = level
            self._integrating = True
        return item.layout.pack(self.state[item])


EMULATOR = NsrtEmulator

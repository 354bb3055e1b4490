"""A serial server with a furnace's contact on CTS."""

import asyncio
import itertools
from collections.abc import AsyncIterator, Iterable, Mapping
from typing import Any

from railnoised import Link, Reading
from railnoised.testing import Emulator
from railnoised_drivers.contacts.emulated import Change, be_serial_server


class HvacContactEmulator(Emulator):
    """An emulated furnace, which runs for the first `hvac_running` of each second.

    Left to itself it runs for 20 seconds in every minute.
    """

    quantities = ("hvac_running",)
    transport = "tcp"

    def __init__(
        self, rows: Iterable[Mapping[str, float] | Reading] | None = None, **settings: Any
    ) -> None:
        cycle = ({"hvac_running": share} for share in itertools.cycle([1.0] * 20 + [0.0] * 40))
        super().__init__(cycle if rows is None else rows, **settings)

    def options(self) -> dict[str, Any]:
        return {"port": self.port, "line": "cts"}

    async def talk(self, link: Link) -> None:
        await be_serial_server(link, self.changes(), ["cts"], active_when_on=True)

    async def changes(self) -> AsyncIterator[Change]:
        start, running = self.now(), False
        for second in itertools.count():
            share = self.measure().values.get("hvac_running", 0)
            for after in sorted({0, share if 0 < share < 1 else 0, 0.5}):
                at = start + second + after
                if after:
                    await asyncio.sleep((at - self.now()) / self.speed)
                was, running = running, after < share
                yield at, None if running == was else 0, running
            await asyncio.sleep((start + second + 1 - self.now()) / self.speed)


EMULATOR = HvacContactEmulator

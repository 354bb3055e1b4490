"""Traffic through a pair of emulated beams."""

import asyncio
import itertools
from collections.abc import AsyncIterator, Iterable, Mapping
from typing import Any

from railnoised import Reading
from railnoised.testing import Emulator
from railnoised_drivers.contacts.emulated import Change

_SPACING = 5.0
_TRANSIT_SECONDS = 0.25


class BeamEmulator(Emulator):
    """An emulated pair of beams.

    Each row with a `beam_broken` above 0 is an axle that goes from a to b at 20 m/s.

    Left to itself it runs a train of four axles every half minute.
    """

    quantities = ("beam_broken",)
    transport = "tcp"

    def __init__(
        self, rows: Iterable[Mapping[str, float] | Reading] | None = None, **settings: Any
    ) -> None:
        trains = itertools.cycle([0.0] * 2 + [0.2] * 4 + [0.0] * 24)
        super().__init__(({"beam_broken": s} for s in trains) if rows is None else rows, **settings)

    def options(self) -> dict[str, Any]:
        return {"port": self.port, "spacing": _SPACING}

    async def traffic(self) -> AsyncIterator[Change]:
        """Each edge as it happens."""
        start = self.now()
        for second in itertools.count():
            share = min(self.measure().values.get("beam_broken", 0), 0.99)
            length = max(share / 2, share - _TRANSIT_SECONDS)
            moments: list[Change] = [(0.5, None, False), (1, None, False)]
            if share > 0:
                for beam, begins in enumerate((0.005, 0.005 + _TRANSIT_SECONDS)):
                    moments += [(begins, beam, True), (begins + length, beam, False)]
            for after, which, broken in sorted(moments, key=lambda moment: moment[0]):
                at = start + second + after
                await asyncio.sleep((at - self.now()) / self.speed)
                yield at, which, broken

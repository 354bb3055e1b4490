"""A serial server with a pair of beams on CTS and DSR."""

from typing import Any

from railnoised import Link
from railnoised_drivers.beams.emulator import BeamEmulator
from railnoised_drivers.contacts.emulated import be_serial_server


class SerialBeamEmulator(BeamEmulator):
    def options(self) -> dict[str, Any]:
        return {**super().options(), "beams": {"a": "cts", "b": "dsr"}}

    async def talk(self, link: Link) -> None:
        await be_serial_server(link, self.traffic(), ("cts", "dsr"), active_when_on=False)


EMULATOR = SerialBeamEmulator

"""A GM1356 on USB."""

from railnoised import Link
from railnoised.testing import Emulator
from railnoised_drivers.benetech_gm1356.protocol import ACKNOWLEDGED, READ, SET, Settings, report


class Gm1356Emulator(Emulator):
    """An emulated GM1356. It answers each request with the next row's LAeq."""

    transport = "hid"

    settings = Settings()

    async def talk(self, link: Link) -> None:
        blank_until = 0.0
        while True:
            request = await link.read()
            if len(request) == 8 and request[0] == SET:
                self.settings = Settings.of(request[1])
                await link.write(report(ACKNOWLEDGED))
            elif len(request) == 8 and request[0] == READ and self.now() >= blank_until:
                if (level := self.measure().values.get("LAeq")) is None:
                    blank_until = self.now() + 0.9  # repeated requests must not use up more rows
                    continue
                tenths = min(max(round(level * 10), 0), 0x5FF)
                await link.write(report(*tenths.to_bytes(2), self.settings.byte))


EMULATOR = Gm1356Emulator

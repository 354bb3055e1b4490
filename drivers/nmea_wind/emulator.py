"""A weather sensor that sends MWV and MDA each second."""

import operator
from functools import reduce

from railnoised import Link
from railnoised.testing import Emulator


class NmeaEmulator(Emulator):
    quantities = ("wind_speed", "wind_direction", "temperature", "humidity", "pressure")

    async def talk(self, link: Link) -> None:
        while True:
            await self.tick()
            values = dict(self.measure().values)
            if "pressure" in values:
                values["pressure"] /= 1000
            speed, angle, air, humidity, bar = (
                f"{values[name]:.{decimals}f}" if name in values else ""
                for name, decimals in zip(self.quantities, (2, 1, 1, 1, 4), strict=True)
            )
            data = _sentence(f"WIMWV,{angle},R,{speed},M,{'A' if speed else 'V'}")
            if air or humidity or bar:
                data += _sentence(f"WIMDA,,I,{bar},B,{air},C,,C,{humidity},,,C,,T,,M,,N,,M")
            await link.write(data)


def _sentence(body: str) -> bytes:
    return f"${body}*{reduce(operator.xor, body.encode()):02X}\r\n".encode()


EMULATOR = NmeaEmulator

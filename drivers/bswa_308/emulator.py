"""A BSWA 308 at address 1 that runs integrations of 1 s."""

import asyncio

from railnoised import Flag, Link, Reading
from railnoised.testing import Emulator
from railnoised_drivers.bswa_308.protocol import ACCEPTED, COMMAND, DATA, REFUSED, Decoder, Frame

_PROFILES = {"LAeq": "0,0,2", "LASmax": "0,1,0", "LCpeak": "2,0,1"}


class Bswa308Emulator(Emulator):
    """An emulated BSWA 308. A level that a row lacks is sent as 0."""

    quantities = tuple(_PROFILES)

    _streaming = False

    async def talk(self, link: Link) -> None:
        decoder, beat = Decoder(), asyncio.ensure_future(self.tick())
        heard = asyncio.ensure_future(link.read())
        try:
            while True:
                await asyncio.wait([beat, heard], return_when=asyncio.FIRST_COMPLETED)
                if heard.done():
                    for frame in decoder.feed(heard.result()):
                        if (frame.address, frame.kind) == (1, COMMAND):
                            await link.write(bytes(self._answer(frame.text)))
                    heard = asyncio.ensure_future(link.read())
                if beat.done():
                    beat = asyncio.ensure_future(self.tick())
                    if self._streaming:
                        await link.write(bytes(_profiles(self.measure())))
        finally:
            beat.cancel()
            heard.cancel()
            await asyncio.gather(beat, heard, return_exceptions=True)

    def _answer(self, command: bytes) -> Frame:
        if command == b"MEM?":
            return Frame(1, DATA, b"1")
        if command in (b"TPR0 ?", b"TPR2 ?", b"TPR3 ?"):
            self._streaming = command != b"TPR0 ?"
            return Frame(1, ACCEPTED)
        return Frame(1, REFUSED, b"0001")


def _profiles(row: Reading) -> Frame:
    fields = [f"{codes},{row.values.get(name, 0):05.1f}" for name, codes in _PROFILES.items()]
    under = "4" if Flag.UNDER_RANGE in row.flags else "0"
    status = "3" if Flag.OVERLOAD in row.flags else under
    return Frame(1, DATA, ",".join([*fields, status]).encode())


EMULATOR = Bswa308Emulator

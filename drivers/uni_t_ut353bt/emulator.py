"""A UT353BT whose Bluetooth is switched on."""

from railnoised import Link
from railnoised.testing import Emulator
from railnoised_drivers.uni_t_ut353bt.protocol import READ, SELECT, TIME_WEIGHTINGS, frame

_CODES = {name: code for code, name in TIME_WEIGHTINGS.items()}
_COMMANDS = {command: name for name, command in SELECT.items()}


class Ut353btEmulator(Emulator):
    """An emulated UT353BT. It answers each request with the next row's LAeq."""

    transport = "ble"

    time_weighting = "fast"
    on_hold = False

    async def talk(self, link: Link) -> None:
        await link.write(b"\xaa\xbb\x10")  # a real meter's first notification is malformed too
        while True:
            request = await link.read()
            self.time_weighting = _COMMANDS.get(request, self.time_weighting)
            if request == READ:
                level = self.measure().values.get("LAeq")
                shown = b"  ----" if level is None else b"%6.1f" % level
                state = _CODES[self.time_weighting] + bytes([self.on_hold])
                await link.write(frame(b"\x01\x3b" + shown + b"dBA\x3d" + state))


EMULATOR = Ut353btEmulator

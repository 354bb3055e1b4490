from railnoised import Flag, Link
from railnoised.testing import Emulator


class ExampleEmulator(Emulator):
    """Answers as the meter does, for the tests and for `railnoised emulate`."""

    quantities = ("LAeq", "LAFmax")

    async def talk(self, link: Link) -> None:
        since = self.now()
        while True:
            question = (await link.read_until(b"\n")).strip()
            if question == b"PING":
                await link.write(b"PONG\r\n")
            elif question == b"SERIAL?":
                await link.write(b"EMULATED\r\n")
            elif question == b"READ?":
                row, began, since = self.measure(), since, self.now()
                level = row.values.get("LAeq")
                if level is not None:  # a file that is played may have gaps
                    maximum = row.values.get("LAFmax", level)
                    status = "OVER" if Flag.OVERLOAD in row.flags else "OK"
                    reply = f"{since - began:.6f},{level:.1f},{maximum:.1f},{status}\r\n"
                    await link.write(reply.encode())


EMULATOR = ExampleEmulator

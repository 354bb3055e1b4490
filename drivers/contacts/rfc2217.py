"""The little of RFC 2217 by which a serial server reports its modem lines."""

import re
from dataclasses import dataclass

BITS = {"cts": 0x10, "dsr": 0x20, "dcd": 0x80}
SET_CONTROL, MODEM_STATE, MODEM_MASK = 5, 7, 11
FROM_SERVER = 100
"""Added to the number of a command in the server's messages."""
_DTR_ON, _RTS_ON = 8, 11

_COMMAND = re.compile(rb"\xff\xfa\x2c([^\xff])(\xff\xff|[^\xff]|)\xff\xf0")
_LONGEST = 8


@dataclass(frozen=True)
class Command:
    number: int
    value: int | None = None

    def __bytes__(self) -> bytes:
        value = b"" if self.value is None else bytes([self.value]).replace(b"\xff", b"\xff\xff")
        return b"\xff\xfa\x2c" + bytes([self.number]) + value + b"\xff\xf0"


# Telnet's WILL and DO for the com port option, power for the contacts, and the first state.
GREETING = b"\xff\xfb\x2c\xff\xfd\x2c" + b"".join(
    map(bytes, [Command(SET_CONTROL, _RTS_ON), Command(MODEM_MASK, 0xFF), Command(MODEM_STATE)])
)
HEARTBEAT = Command(SET_CONTROL, _DTR_ON)
"""Every server confirms this, which tells no traffic from no connection."""
CONFIRMATION = Command(SET_CONTROL + FROM_SERVER, _DTR_ON)


class TelnetParser:
    """A parser that picks com port commands of at most one byte out of a Telnet stream."""

    def __init__(self) -> None:
        self._tail = b""

    def feed(self, data: bytes) -> list[Command]:
        data, end = self._tail + data, 0
        commands = []
        for found in _COMMAND.finditer(data):
            commands.append(Command(found[1][0], found[2][0] if found[2] else None))
            end = found.end()
        self._tail = data[end:][-_LONGEST:]
        return commands

"""The G4 utility with a SoundExpert 821 behind it."""

import json
import math
from collections import deque
from functools import cached_property

from railnoised import Flag, Link, Reading
from railnoised.testing import Emulator
from railnoised_drivers.larson_davis_821.protocol import GRAPH_SECONDS, LEVELS, PATH

_BLANK = -99.9
_ZONE = -5 * 3600


class LarsonDavis821Emulator(Emulator):
    """An emulated 821. From the first request on it measures a row a second, even unplugged."""

    quantities = LEVELS
    transport = "tcp"

    _second: int | None = None
    _row = Reading({})

    @cached_property
    def _graph(self) -> deque[float]:
        return deque([_BLANK] * GRAPH_SECONDS, GRAPH_SECONDS)

    async def talk(self, link: Link) -> None:
        request = await link.read_until(b"\r\n\r\n")
        if not request.startswith(f"GET {PATH} ".encode()):
            await link.write(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n")
            return
        text = json.dumps({"Status": self._status(), "ResultCode": 0, "ResultName": "Success"})
        await link.write(f"HTTP/1.1 200 OK\r\nContent-Length: {len(text)}\r\n\r\n{text}".encode())

    def _status(self) -> dict[str, object]:
        second = math.floor(self.now() - 0.3)
        for _ in range(self._second or second, second):
            self._row = self.measure()
            self._graph.append(self._row.values.get("LAeq", _BLANK))
        self._second = second
        return {
            "Device": "Larson Davis SoundExpert 821",
            "Serial Number": "EMULATED",
            "Time": second + _ZONE,
            **{name: self._row.values.get(name, _BLANK) for name in LEVELS},
            "Overload": int(Flag.OVERLOAD in self._row.flags),
            "Live Graph Data": list(self._graph),
        }


EMULATOR = LarsonDavis821Emulator

"""A wind sensor at address 1: Modbus RTU on a pseudo-terminal, Modbus TCP on a port."""

import math
import struct
import time
from collections.abc import Mapping
from typing import Any

from pymodbus.framer import FramerRTU

from railnoised import Link
from railnoised.testing import Emulator

_ADDRESS = 1
_NO_VALUE = 0xFFFF
_SCALES = {"wind_speed": 0.01, "wind_direction": 0.1}


class ModbusEmulator(Emulator):
    """An emulated Modbus sensor. Each read of register 0 is a new row."""

    quantities = tuple(_SCALES)
    pause = 0.0
    """It ignores a request that comes sooner than this many seconds after the last."""

    _asked_at = -math.inf
    _values: Mapping[str, float] = {}

    def options(self) -> dict[str, Any]:
        registers = {
            name: {"register": number, "scale": scale, "missing": [_NO_VALUE]}
            for number, (name, scale) in enumerate(_SCALES.items())
        }
        return {"port": self.port, "registers": registers}

    async def talk(self, link: Link) -> None:
        while self.port.startswith("tcp:"):
            request = await link.read_exactly(12)
            if reply := self._answer(request[6:]):
                await link.write(request[:4] + len(reply).to_bytes(2) + reply)
        while True:
            request = await link.read_exactly(8)
            if _with_crc(request[:6]) != request:
                await link.discard(0.01)
            elif reply := self._answer(request[:6]):
                await link.write(_with_crc(reply))

    def _answer(self, request: bytes) -> bytes | None:
        address, function, first, count = struct.unpack(">BBHH", request)
        before, self._asked_at = self._asked_at, time.monotonic()
        if address != _ADDRESS or self._asked_at - before < self.pause:
            return None
        if function != 3 or first + count > len(_SCALES):
            return bytes([address, function | 0x80, 2 if function == 3 else 1])
        if first == 0:
            self._values = self.measure().values
        words = [round(self._values.get(name, -1) / scale) for name, scale in _SCALES.items()]
        words = [word if 0 <= word < _NO_VALUE else _NO_VALUE for word in words]
        return struct.pack(f">3B{count}H", address, 3, 2 * count, *words[first : first + count])


def _with_crc(frame: bytes) -> bytes:
    return frame + FramerRTU.compute_CRC(frame).to_bytes(2)


EMULATOR = ModbusEmulator

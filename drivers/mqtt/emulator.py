"""A sensor together with just enough of an MQTT 3.1.1 broker to serve one subscriber."""

import json
from typing import Any

from railnoised import Link
from railnoised.testing import Emulator

_TOPIC = b"sensors/noise"
_CONNACK, _PUBLISH, _SUBACK = 0x20, 0x30, 0x90


class SensorEmulator(Emulator):
    quantities = ("LAeq", "LAFmax")
    transport = "tcp"

    def options(self) -> dict[str, Any]:
        return {
            "url": self.port.replace("tcp://", "mqtt://"),
            "topic": _TOPIC.decode(),
            "fields": {name: f"noise.{name}" for name in self.quantities},
            "interval": 1,
        }

    async def talk(self, link: Link) -> None:
        await _read_packet(link)
        await _write_packet(link, _CONNACK, b"\0\0")
        subscription = await _read_packet(link)
        await _write_packet(link, _SUBACK, subscription[:2] + b"\0")
        while True:
            await self.tick()
            payload = json.dumps({"noise": dict(self.measure().values)}).encode()
            await _write_packet(link, _PUBLISH, len(_TOPIC).to_bytes(2) + _TOPIC + payload)


async def _read_packet(link: Link) -> bytes:
    """A packet's body. Its length comes seven bits at a time, the lowest first."""
    await link.read_exactly(1)
    length = 0
    for shift in (0, 7, 14, 21):
        (byte,) = await link.read_exactly(1)
        length |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return await link.read_exactly(length)


async def _write_packet(link: Link, kind: int, body: bytes) -> None:
    high, low = divmod(len(body), 0x80)
    await link.write(bytes([kind, low | 0x80, high] if high else [kind, low]) + body)


EMULATOR = SensorEmulator

"""A 2245 with WebXi: the HTTP nodes that a logger needs, and a WebSocket stream."""

import json
import struct
from contextlib import suppress
from functools import cached_property
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import h11
from wsproto import ConnectionType, WSConnection, events

from railnoised import Flag, Link, LinkTimeout, Reading
from railnoised.testing import Emulator
from railnoised_drivers.bk_2245 import protocol
from railnoised_drivers.bk_2245.protocol import member

_SEQUENCES = {6: "LAeq", 7: "LAFmax", 8: "LCpeak"}
_QUALITY_ID = 1


class Bk2245Emulator(Emulator):
    quantities = tuple(_SEQUENCES.values())
    transport = "tcp"

    password: str | None = None
    refuses_upgrade = False

    _streams_made = 0

    @cached_property
    def tree(self) -> dict[str, Any]:
        """The nodes under /WebXi."""
        level = {"DataType": "Int16", "QualityId": _QUALITY_ID}
        setup = {"ControlLoggingMode": 0, "ControlMeasurementTimeControl": 1}
        return {
            "Device": {
                "Type": "-2245---",
                "SerialNumber": "EMULATED",
                "Version": {"Firmware": "1.0"},
                "TimeFamily": 32 << 24,
            },
            "Applications": {
                "SLM": {
                    "State": "Stopped",
                    "Setup": setup | {"BBFreqWeightA": True, "BBLAeq": False},
                }
            },
            "Sequences": {
                "SLM": {
                    "Total": {"1": {"Name": "LAeq", **level}},
                    "Logging": {str(n): {"Name": name, **level} for n, name in _SEQUENCES.items()},
                }
            },
            "Streams": {},
        }

    def options(self) -> dict[str, Any]:
        return super().options() | ({"password": self.password} if self.password else {})

    async def talk(self, link: Link) -> None:
        head = await link.read_until(b"\r\n\r\n")
        http = h11.Connection(h11.SERVER)
        http.receive_data(head)
        try:
            request = http.next_event()
        except h11.ProtocolError:
            return
        if not isinstance(request, h11.Request):
            return
        headers, url = dict(request.headers), urlsplit(request.target.decode("latin-1"))
        body = await link.read_exactly(int(headers.get(b"content-length", 0)))
        path, query = url.path.split("/")[2:], {k.lower(): v for k, v in parse_qsl(url.query)}
        status, reply = 401, None
        if self.password in (None, query.get("password")):
            if b"upgrade" in headers and (stream := member(self.tree, *path)):
                if self.refuses_upgrade:
                    await link.write(b"HTTP/1.1 503 -\r\nContent-Length: 0\r\n\r\n")
                    return
                try:
                    await self._stream(link, head, stream)
                finally:
                    self.tree["Streams"].pop(path[-1], None)
                return
            try:
                given = json.loads(body or b"null")
                status, reply = self._answer(request.method, path, query.get("action"), given)
            except ValueError:
                status = 400
        text = json.dumps(reply if status < 400 else {"Error": "Refused"})
        await link.write(
            f"HTTP/1.1 {status} -\r\nContent-Type: application/json\r\nConnection: close\r\n"
            f"Content-Length: {len(text)}\r\n\r\n{text}".encode()
        )

    def _answer(
        self, method: bytes, path: list[str], action: str | None, given: Any
    ) -> tuple[int, Any]:
        meter = member(self.tree, "Applications", "SLM")
        if (node := member(self.tree, *path)) is None:
            return 404, None
        if method == b"GET":
            return 200, node
        if method == b"POST" and node is self.tree["Streams"]:
            self._streams_made += 1
            node[str(self._streams_made)] = given
            return 201, {"URI": [f"/WebXi/Streams/{self._streams_made}"]}
        if method == b"DELETE" and self.tree["Streams"].pop(path[-1], None):
            return 200, None
        if method == b"PUT" and node is meter and action in ("StartPause", "Stop"):
            toggled = "Paused" if meter["State"] == "Running" else "Running"
            meter["State"] = "Stopped" if action == "Stop" else toggled
            return 202, None
        if method == b"PUT" and path[-1] in meter["Setup"]:
            if meter["State"] != "Stopped":
                return 403, None
            meter["Setup"][path[-1]] = given
            return 200, None
        return 405, None

    async def _stream(self, link: Link, head: bytes, stream: Any) -> None:
        socket = WSConnection(ConnectionType.SERVER)
        socket.receive_data(head)
        next(socket.events())
        await link.write(socket.send(events.AcceptConnection()))
        meter, quality = self.tree["Applications"]["SLM"], 0
        second = 1_700_000_000
        while True:
            await self.tick()
            second += 1
            with suppress(LinkTimeout):  # nothing is expected but the host's goodbye
                await link.read(timeout=0)
                return
            if meter["State"] != "Running" or not meter["Setup"]["ControlLoggingMode"]:
                continue
            row = self.measure()
            messages = [_message(protocol.SEQUENCE_DATA, second, _data(row, stream["Sequences"]))]
            before, quality = quality, protocol.CLIPPED if Flag.OVERLOAD in row.flags else 0
            if quality != before and "DataQuality" in stream["MessageTypes"]:
                content = struct.pack("<h2xhh4x", 1, _QUALITY_ID, quality)
                messages.insert(0, _message(protocol.DATA_QUALITY, second, content))
            await link.write(b"".join(socket.send(events.BytesMessage(m)) for m in messages))


def _data(row: Reading, wanted: list[int]) -> bytes:
    levels = {n: row.values[_SEQUENCES[n]] for n in wanted if _SEQUENCES.get(n) in row.values}
    blocks = (struct.pack("<hih", n, 2, round(level * 100)) for n, level in levels.items())
    return struct.pack("<h2x", len(levels)) + b"".join(blocks)


def _message(kind: int, second: int, content: bytes) -> bytes:
    header = protocol.HEADER.pack(protocol.MAGIC, 16, kind, 1, 0, second << 32)
    return header + struct.pack("<I", len(content)) + content


EMULATOR = Bk2245Emulator

"""What USB HID and Bluetooth links share: they carry whole packets, not a stream."""

import asyncio
import errno
import socket
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from railnoised.links.link import Link
from railnoised.model.errors import InstrumentError

_MOST_WAITING = 10_000


class PacketLink(Link):
    """A link on which each `write` is one packet, and each `read` gives one."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._packets: deque[bytes] = deque()
        self._news = asyncio.Event()
        self._problem: str | None = None

    def _arrived(self, packet: bytes) -> None:
        if len(self._packets) >= _MOST_WAITING:
            self._broke("sends faster than its driver reads; tell the driver's author")
        if packet and not self._problem:
            self._packets.append(packet)
            self._news.set()

    def _broke(self, problem: str) -> None:
        self._problem = self._problem or f"{self.name} {problem}."
        self._news.set()

    def _raise_if_broken(self) -> None:
        if self._problem:
            raise InstrumentError(self._problem)

    async def _receive(self) -> bytes:
        while not self._packets:
            self._raise_if_broken()
            self._news.clear()
            await self._news.wait()
        return self._packets.popleft()


class FramedLink(Link):
    """Packets over a stream, each behind two bytes of length. Emulators are reached this way."""

    def __init__(self, name: str, stream: Link) -> None:
        super().__init__(name)
        self._stream = stream

    async def close(self) -> None:
        await self._stream.close()

    async def _send(self, data: bytes) -> None:
        if data:
            await self._stream.write(len(data).to_bytes(2) + data)

    async def _receive(self) -> bytes:
        held = self._stream._buffer
        while True:
            # Nothing is taken until the packet is whole, so that a timeout loses none of it.
            await self._stream._fill(lambda: len(held) >= 2 + int.from_bytes(held[:2]), None)
            if packet := self._stream._take(2 + int.from_bytes(held[:2]))[2:]:
                return packet


@contextmanager
def exclusive_use(name: str, device: str) -> Iterator[None]:
    """Keep every other railnoised from a device, since neither hidapi nor bleak has a lock.

    The lock is a name in Linux's abstract sockets, which needs no file and ends with the process.
    """
    with socket.socket(socket.AF_UNIX) as lock:
        try:
            if sys.platform == "linux":
                lock.bind(f"\0railnoised {device[-80:]}")
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise InstrumentError(
                    f"{name} is in use by another station or instrument; stop that one first."
                ) from None
        yield

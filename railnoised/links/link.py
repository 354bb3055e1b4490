"""A byte stream to an instrument, whatever carries it."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable

from railnoised.model.errors import InstrumentError


class LinkTimeout(InstrumentError):
    """The bytes that were waited for did not come in time."""


class Link(ABC):
    """A broken link raises `InstrumentError`. A `timeout` of None waits for ever."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.tap: Callable[[str, bytes], None] | None = None
        """Told of every byte: `>` for those sent, `<` for those received."""
        self._buffer = bytearray()

    async def write(self, data: bytes) -> None:
        if self.tap:
            self.tap(">", data)
        await self._send(data)

    async def read(self, *, timeout: float | None = None) -> bytes:
        """Whatever has arrived: at least one byte."""
        await self._fill(lambda: bool(self._buffer), timeout)
        return self._take(len(self._buffer))

    async def read_exactly(self, count: int, *, timeout: float | None = None) -> bytes:
        await self._fill(lambda: len(self._buffer) >= count, timeout)
        return self._take(count)

    async def read_until(
        self, end: bytes = b"\n", *, limit: int = 4096, timeout: float | None = None
    ) -> bytes:
        """Bytes up to and including `end`. Of a longer run than `limit`, only the last are kept."""

        def complete() -> bool:
            if end in self._buffer:
                return True
            del self._buffer[:-limit]
            return False

        await self._fill(complete, timeout)
        return self._take(self._buffer.index(end) + len(end))[-limit:]

    async def discard(self, quiet: float = 0.05) -> None:
        """Throw input away until none has come for `quiet` seconds."""
        try:
            while True:
                await self.read(timeout=quiet)
        except LinkTimeout:
            return

    @abstractmethod
    async def close(self) -> None: ...

    @abstractmethod
    async def _send(self, data: bytes) -> None: ...

    @abstractmethod
    async def _receive(self) -> bytes:
        """Wait for at least one byte. Being cancelled must lose none."""

    async def _fill(self, enough: Callable[[], bool], timeout: float | None) -> None:
        if enough():
            return
        try:
            async with asyncio.timeout(timeout):
                while True:
                    data = await self._receive()
                    if self.tap:
                        self.tap("<", data)
                    self._buffer += data
                    if enough():
                        return
                    await asyncio.sleep(0)  # a torrent of rubbish must not hold the loop
        except TimeoutError:
            raise LinkTimeout(f"{self.name} did not answer within {timeout:g} s.") from None

    def _take(self, count: int) -> bytes:
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

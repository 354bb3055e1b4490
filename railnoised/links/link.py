"""A byte stream to an instrument, whatever carries it."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from railnoised.model.errors import InstrumentError

_LATE_SECONDS = 0.02
_GRACE_SECONDS = 0.05


class LinkTimeout(InstrumentError):
    """The error raised when the expected bytes do not arrive in time."""


@dataclass(frozen=True, kw_only=True)
class LineSettings:
    """The speed and framing of a serial line."""

    baud: int = 9600
    data_bits: int = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: int = 1
    rtscts: bool = False


class ModemLine(NamedTuple):
    """An input of a serial port. `changes` counts its edges, where the adapter can."""

    on: bool
    changes: int | None


class Link(ABC):
    """A byte stream to an instrument.

    On USB HID and Bluetooth, each `write` is one packet and each `read` gives one.
    A broken link raises `InstrumentError`. A `timeout` of None waits forever.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.tap: Callable[[str, bytes], None] | None = None
        """Told of every byte: `>` for those sent, `<` for those received."""
        self._buffer = bytearray()
        self._reply_owed = False
        self._read_size: int | None = None  # the contract suite splits reads

    async def write(self, data: bytes) -> None:
        if self.tap:
            self.tap(">", data)
        await self._send(data)

    async def read(self, *, timeout: float | None = None) -> bytes:
        """Whatever has arrived: at least one byte."""
        await self._fill(lambda: bool(self._buffer), timeout)
        return self._take(self._read_size or len(self._buffer))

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

    async def discard(self, quiet: float = 0.05) -> bytes:
        """Throw input away until none has come for `quiet` seconds, and return the last of it."""
        dropped = b""
        try:
            while True:
                dropped = (dropped + await self.read(timeout=quiet))[-4096:]
                await asyncio.sleep(0)
        except LinkTimeout:
            return dropped

    async def ask(
        self, question: bytes, end: bytes = b"\n", *, limit: int = 4096, timeout: float = 2.0
    ) -> bytes:
        """Send a question and return its reply, up to and including `end`.

        What came before the question is dropped. Once a reply has failed to come, it could still
        pass for the next one, so every later question is refused until `synchronise`.
        """
        if self._reply_owed:
            raise InstrumentError(f"{self.name} still owes the reply to an earlier question.")
        await self.discard(0)
        self._reply_owed = True
        await self.write(question)
        reply = await self.read_until(end, limit=limit, timeout=timeout)
        self._reply_owed = False
        return reply

    async def synchronise(
        self, question: bytes, expect: bytes, *, quiet: float = 0.05, timeout: float = 2.0
    ) -> None:
        """Get in step: ask, skip everything up to the bytes `expect`, and wait for quiet.

        Do this first on a new link, because the reply that an earlier link gave up on may still
        be coming. If that reply could hold `expect` too, make `quiet` as long as a reply takes.
        """
        await self.write(question)
        await self.read_until(expect, timeout=timeout)
        await self.discard(quiet)
        self._reply_owed = False

    def modem_lines(self) -> dict[str, ModemLine]:
        """The inputs `cts`, `dsr`, `ri` and `dcd` of a serial port, now."""
        raise InstrumentError(f"{self.name} has no modem lines; use a real serial port.")

    @abstractmethod
    async def close(self) -> None: ...

    @abstractmethod
    async def _send(self, data: bytes) -> None: ...

    @abstractmethod
    async def _receive(self) -> bytes:
        """Wait for at least one byte. Being canceled must lose none."""

    async def _fill(self, enough: Callable[[], bool], timeout: float | None) -> None:
        if enough():
            return
        began = time.monotonic()
        if await self._receive_until(enough, timeout):
            return
        # If this process was held up, the bytes may have come in time and be waiting.
        held_up = timeout and time.monotonic() - began > timeout + _LATE_SECONDS
        if not (held_up and await self._receive_until(enough, _GRACE_SECONDS)):
            raise LinkTimeout(f"{self.name} did not answer within {timeout or 0:g} s.")

    async def _receive_until(self, enough: Callable[[], bool], wait: float | None) -> bool:
        try:
            async with asyncio.timeout(wait):
                while True:
                    data = await self._receive()
                    if self.tap:
                        self.tap("<", data)
                    self._buffer += data
                    if enough():
                        return True
                    await asyncio.sleep(0)  # a torrent of garbage must not hold the loop
        except TimeoutError:
            return False

    def _take(self, count: int) -> bytes:
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

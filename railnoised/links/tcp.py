"""A link over TCP, to an instrument or to a serial server."""

import asyncio
import os
import socket
from typing import Self

from railnoised.links.link import Link
from railnoised.model.errors import InstrumentError

_CONNECT_SECONDS = 5


class TcpLink(Link):
    def __init__(
        self, name: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        super().__init__(name)
        self._reader = reader
        self._writer = writer

    @classmethod
    async def open(cls, name: str, host: str, port: int) -> Self:
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                return cls(name, *await asyncio.open_connection(host, port))
        except OSError as error:
            raise InstrumentError(
                f"Cannot connect to {name} ({_reason(error)}); check the address, and that the "
                "instrument is switched on."
            ) from None

    async def close(self) -> None:
        # A peer that has stopped reading would keep an orderly close waiting forever.
        self._writer.transport.abort()
        await asyncio.sleep(0)  # the loop closes the socket on its next turn

    async def _send(self, data: bytes) -> None:
        try:
            self._writer.write(data)
            await self._writer.drain()
        except OSError as error:
            raise self._lost(_reason(error)) from None

    async def _receive(self) -> bytes:
        try:
            data = await self._reader.read(4096)
        except OSError as error:
            raise self._lost(_reason(error)) from None
        if not data:
            raise self._lost("closed by the other end")
        return data

    def _lost(self, reason: str) -> InstrumentError:
        return InstrumentError(f"The connection to {self.name} was lost ({reason}).")


def _reason(error: OSError) -> str:
    if isinstance(error, socket.gaierror):
        return "the host name is not known"
    if isinstance(error, TimeoutError):
        return "no answer"
    return os.strerror(error.errno).lower() if error.errno else str(error)

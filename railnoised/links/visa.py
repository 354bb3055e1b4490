"""A link through pyvisa, which blocks and so gets a thread.

pyvisa takes the library named in PYVISA_LIBRARY, else a vendor's if installed, else pyvisa-py.
"""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Self, TypeVar

import pyvisa
from pyvisa import constants
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket

from railnoised.links.link import LineSettings, Link
from railnoised.model.errors import InstrumentError

_Result = TypeVar("_Result")
_POLL_MILLISECONDS = 20
_MESSAGE_MILLISECONDS = 5000
_opening = threading.Lock()  # pyvisa's managers are shared, and not made for threads


class VisaLink(Link):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="visa")
        self._resource: MessageBasedResource
        self._reading: Future[bytes] | None = None
        self._closed = False

    @classmethod
    async def open(cls, name: str, line: LineSettings) -> Self:
        link = cls(name)
        try:
            await link._outcome(link._submit(lambda: link._open(line)))
        except BaseException:
            await link.close()
            raise
        return link

    async def close(self) -> None:
        if not self._closed:
            closing = self._submit(self._close)
            self._closed = True
            self._thread.shutdown(wait=False)
            await asyncio.wait([asyncio.wrap_future(closing)], timeout=1)

    async def discard(self, quiet: float = 0.05) -> bytes:
        if self._is_stream:
            # What has arrived is seen only after a turn of the thread.
            return await super().discard(max(quiet, _POLL_MILLISECONDS / 1000))
        # On GPIB, USBTMC and VXI-11 a read without a question is an error in the instrument, and
        # a new question cancels the answer to the last.
        return self._take(len(self._buffer))

    @property
    def _is_stream(self) -> bool:
        return isinstance(self._resource, SerialInstrument | TCPIPSocket)

    async def _send(self, data: bytes) -> None:
        await self._outcome(self._submit(lambda: self._resource.write_raw(data)))

    async def _receive(self) -> bytes:
        while True:
            # The read outlives a canceled wait, so that its bytes go to the next.
            self._reading = self._reading or self._submit(self._read)
            data = await self._outcome(self._reading)
            self._reading = None
            if data:
                return data

    def _submit(self, call: Callable[[], _Result]) -> Future[_Result]:
        if self._closed:
            raise InstrumentError(f"{self.name} has been closed.")
        return self._thread.submit(call)

    async def _outcome(self, call: Future[_Result]) -> _Result:
        if not call.done():
            waiting = asyncio.wrap_future(call)
            waiting.add_done_callback(lambda done: done.cancelled() or done.exception())
            await asyncio.wait([waiting])
        try:
            return call.result()
        except Exception as error:  # pyvisa's back ends raise anything, even a bare Exception
            reason = " ".join(str(error).split()).rstrip(".")
            raise InstrumentError(
                f"{self.name} cannot be reached ({reason}); check the resource name and the cable."
            ) from None

    def _open(self, line: LineSettings) -> None:
        with _opening:
            manager = pyvisa.ResourceManager()
        resource = manager.open_resource(self.name[len("visa:") :], open_timeout=5000)
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise ValueError("it does not exchange messages")
        self._resource = resource
        if isinstance(resource, SerialInstrument):
            resource.baud_rate = line.baud
            resource.data_bits = line.data_bits
            resource.parity = constants.Parity[line.parity]
            resource.stop_bits = constants.StopBits(10 * line.stop_bits)
            if line.rtscts:
                resource.flow_control = constants.ControlFlow.rts_cts
        resource.timeout = _POLL_MILLISECONDS if self._is_stream else _MESSAGE_MILLISECONDS

    def _read(self) -> bytes:
        data = bytearray()
        try:
            if not self._is_stream:
                message = self._resource.read_raw()
                # The end of a message is signaled on the bus, so its line end is optional.
                return message if message.endswith(b"\n") else message + b"\n"
            # A read that times out loses what it had, so only single bytes are safe.
            while len(data) < 4096 and not data.endswith(b"\n"):
                data += self._resource.read_bytes(1)
        except pyvisa.VisaIOError as error:
            if error.error_code != constants.StatusCode.error_timeout:
                raise
        return bytes(data)

    def _close(self) -> None:
        with suppress(Exception):  # it may never have opened, or be gone
            self._resource.close()

"""A link over a serial port. pyserial sets the line up; the event loop moves the bytes."""

import asyncio
import errno
import fcntl
import os
import struct
import termios
from collections.abc import Callable
from contextlib import suppress
from typing import Self

import serial

from railnoised.links.line_settings import LineSettings
from railnoised.links.link import Link, ModemLine
from railnoised.links.ports import Whereabouts
from railnoised.model.errors import InstrumentError

_whereabouts = Whereabouts()

# In the order of the kernel's change counters.
_INPUTS = {
    "cts": termios.TIOCM_CTS,
    "dsr": termios.TIOCM_DSR,
    "ri": termios.TIOCM_RI,
    "dcd": termios.TIOCM_CD,
}
_IN_USE = "is in use by another program or instrument; stop that one first"
_REMEDIES = {
    errno.ENOENT: "does not exist; check the cable and the port (`railnoised init` lists them)",
    errno.EACCES: "may not be opened by this user; add the user to the group dialout",
    errno.EAGAIN: _IN_USE,
    errno.EBUSY: _IN_USE,
}


class SerialLink(Link):
    def __init__(self, name: str, port: serial.Serial) -> None:
        super().__init__(name)
        self._port = port
        self._descriptor = port.fileno()

    @classmethod
    async def open(cls, name: str, line: LineSettings) -> Self:
        # A wedged USB adapter blocks for seconds, which must not stop the other instruments.
        opening = asyncio.get_running_loop().run_in_executor(None, _open, name, line)
        try:
            return cls(name, await asyncio.shield(opening))
        except asyncio.CancelledError:
            with suppress(InstrumentError):
                (await opening).close()
            raise

    async def close(self) -> None:
        if self._descriptor < 0:
            return
        loop = asyncio.get_running_loop()
        loop.remove_reader(self._descriptor)
        loop.remove_writer(self._descriptor)
        self._descriptor = -1
        await asyncio.shield(loop.run_in_executor(None, _close, self._port))

    def modem_lines(self) -> dict[str, ModemLine]:
        try:
            (bits,) = struct.unpack("i", fcntl.ioctl(self._fileno(), termios.TIOCMGET, bytes(4)))
        except OSError as error:
            if error.errno in (errno.ENOTTY, errno.EINVAL):
                return super().modem_lines()
            raise self._lost() from None
        counts: tuple[int | None, ...] = (None,) * len(_INPUTS)
        with suppress(OSError, AttributeError):  # only Linux counts, and not for every adapter
            counts = struct.unpack_from(
                "4i", fcntl.ioctl(self._fileno(), termios.TIOCGICOUNT, bytes(80))
            )
        return {
            name: ModemLine(bool(bits & bit), count)
            for (name, bit), count in zip(_INPUTS.items(), counts, strict=True)
        }

    async def _send(self, data: bytes) -> None:
        loop = asyncio.get_running_loop()
        while data:
            try:
                data = data[os.write(self._fileno(), data) :]
            except BlockingIOError:
                await self._ready(loop.add_writer, loop.remove_writer)
            except OSError:
                raise self._lost() from None

    async def _receive(self) -> bytes:
        loop = asyncio.get_running_loop()
        while True:
            try:
                data = os.read(self._fileno(), 4096)
            except BlockingIOError:
                await self._ready(loop.add_reader, loop.remove_reader)
                continue
            except OSError:
                raise self._lost() from None
            if not data:
                raise self._lost()
            return data

    async def _ready(
        self, watch: Callable[[int, Callable[[], None]], None], unwatch: Callable[[int], object]
    ) -> None:
        ready = asyncio.Event()
        watch(self._descriptor, ready.set)
        try:
            await ready.wait()
        finally:
            if self._descriptor >= 0:
                unwatch(self._descriptor)

    def _fileno(self) -> int:
        if self._descriptor < 0:
            raise InstrumentError(f"{self.name} has been closed.")
        return self._descriptor

    def _lost(self) -> InstrumentError:
        return InstrumentError(f"{self.name} was unplugged or switched off.")


def _open(name: str, line: LineSettings) -> serial.Serial:
    try:
        port = serial.Serial(
            _whereabouts.device(name),
            baudrate=line.baud,
            bytesize=line.data_bits,
            parity=line.parity[0].upper(),
            stopbits=line.stop_bits,
            rtscts=line.rtscts,
            # Two readers of one port would each get half of the bytes.
            exclusive=True,
            # This sets VMIN to 1, so that an empty read means a hang-up and nothing else.
            inter_byte_timeout=0,
        )
    except (OSError, ValueError, OverflowError, termios.error) as error:
        remedy = _REMEDIES.get(getattr(error, "errno", None) or 0)
        remedy = remedy or f"cannot be used as a serial port ({error}); check the port and the baud"
        raise InstrumentError(f"{name} {remedy}.") from None
    return port


def _close(port: serial.Serial) -> None:
    # The kernel would wait 30 s for output that flow control is holding back.
    with suppress(OSError, termios.error):
        if port.rtscts:
            port.reset_output_buffer()
    with suppress(OSError):
        port.close()

"""A link over a serial port. pyserial sets the line up; the event loop moves the bytes."""

import asyncio
import errno
import fcntl
import os
import struct
import termios
from contextlib import suppress
from typing import Self

import serial

from railnoised.links.link import LineSettings, Link, ModemLine
from railnoised.links.ports import DeviceTracker
from railnoised.model.errors import InstrumentError

_devices = DeviceTracker()

_READ_BYTES = 4096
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
    errno.EACCES: "cannot be opened by this user; add the user to the dialout group",
    errno.EAGAIN: _IN_USE,
    errno.EBUSY: _IN_USE,
}


class SerialLink(Link):
    def __init__(self, name: str, port: serial.Serial) -> None:
        super().__init__(name)
        self._port = port
        self._descriptor = port.fileno()
        self._loop = asyncio.get_running_loop()
        self._fetched = b""
        self._news = asyncio.Event()
        self._listening = self._hung_up = False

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
        self._loop.remove_reader(self._descriptor)
        self._loop.remove_writer(self._descriptor)
        self._descriptor, self._fetched = -1, b""
        await asyncio.shield(self._loop.run_in_executor(None, _close, self._port))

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

    async def discard(self, quiet: float = 0.05) -> bytes:
        if not quiet:
            # Every question begins with this, and a zero timeout is expensive.
            self._fetch()
            if not (self._buffer or self._fetched or self._hung_up):
                return b""
        return await super().discard(quiet)

    async def _send(self, data: bytes) -> None:
        while data:
            try:
                data = data[os.write(self._fileno(), data) :]
            except BlockingIOError:
                await self._writable()
            except OSError:
                raise self._lost() from None

    async def _receive(self) -> bytes:
        self._fetch()
        while not self._fetched:
            if self._hung_up:
                raise self._lost()
            if not self._listening:
                self._loop.add_reader(self._fileno(), self._readable)
                self._listening = True
            self._news.clear()
            await self._news.wait()
        data, self._fetched = self._fetched, b""
        return data

    def _fetch(self) -> None:
        if self._fetched:
            return
        try:
            data = os.read(self._fileno(), _READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        self._fetched, self._hung_up = data, not data
        self._news.set()

    def _readable(self) -> None:
        """The port stays watched between reads, which costs less than watching it for each."""
        if not self._fetched:
            self._fetch()
            if not self._hung_up:
                return
        # What nobody takes stays with the kernel, whose buffer is bounded and has flow control.
        self._loop.remove_reader(self._descriptor)
        self._listening = False

    async def _writable(self) -> None:
        ready = asyncio.Event()
        self._loop.add_writer(self._descriptor, ready.set)
        try:
            await ready.wait()
        finally:
            if self._descriptor >= 0:
                self._loop.remove_writer(self._descriptor)

    def _fileno(self) -> int:
        if self._descriptor < 0:
            raise InstrumentError(f"{self.name} has been closed.")
        return self._descriptor

    def _lost(self) -> InstrumentError:
        return InstrumentError(f"{self.name} was unplugged or switched off.")


def _open(name: str, line: LineSettings) -> serial.Serial:
    try:
        return serial.Serial(
            _devices.device(name),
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
        general = f"cannot be used as a serial port ({error}); check the port and the baud rate"
        remedy = _REMEDIES.get(getattr(error, "errno", None) or 0, general)
        raise InstrumentError(f"{name} {remedy}.") from None


def _close(port: serial.Serial) -> None:
    # The kernel would wait 30 s for output that flow control is holding back.
    with suppress(OSError, termios.error):
        if port.rtscts:
            port.reset_output_buffer()
    with suppress(OSError):
        port.close()

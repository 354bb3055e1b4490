"""The base of every emulated instrument."""

import asyncio
import random
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Coroutine, Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from railnoised.links.link import Link
from railnoised.links.packets import FramedLink
from railnoised.model.errors import InputError, InstrumentError
from railnoised.model.measurements.reading import Reading
from railnoised.testing.default_signal import endless_rows
from railnoised.testing.sockets import LoopbackSocket, TerminalSocket

_REMEMBERED_ROWS = 10_000
_PACKET_TRANSPORTS = ("hid", "ble")


class PlayedOut(BaseException):
    """The signal that no row is left. It ends `talk`, whatever exceptions that catches."""


class Emulator(ABC):
    """An emulated instrument. Inside a `with` block it speaks the wire protocol in a thread.

    `rows` are the measurements to play, one for each call of `measure`; after the last the
    instrument is silent. Without them it makes up its own forever. `port` is `serial` or a path
    for a pseudo-terminal, and `tcp` or a number for a loopback port. `speed` speeds up its clock.
    A USB HID or Bluetooth instrument is always served on a loopback port.
    """

    quantities: tuple[str, ...] = ("LAeq",)
    """What the instrument measures."""

    transport = "serial"
    """Its usual `port`: `serial`, `tcp`, `hid` or `ble`."""

    def __init__(
        self,
        rows: Iterable[Mapping[str, float] | Reading] | None = None,
        *,
        port: str | int | Path | None = None,
        speed: float = 1,
    ) -> None:
        self.speed = speed
        self.silent = False
        """While true, nothing that it writes reaches the host."""
        self.split = False
        """While true, what it writes arrives a few bytes at a time. Packets stay whole."""
        self.sent: deque[Reading] = deque(maxlen=_REMEMBERED_ROWS)
        """The latest measurements, each with the Unix time at which it was made."""
        self.played_out = threading.Event()
        self._rows = None if rows is None else iter(rows)
        self._where = self.transport if port is None else port
        self._wires: list[_Wire] = []
        self._fault: Exception | None = None
        self._epoch = time.time() - time.monotonic()
        # The contract suite has garbage sent just ahead of the next measurement.
        self._garbage: list[bytes] = []
        self._has_measured = False

    @abstractmethod
    async def talk(self, link: Link) -> None:
        """Be the instrument, for one connection: read from the link and write to it."""

    def options(self) -> dict[str, Any]:
        """The keys of a station entry that reads this emulator, apart from `driver`."""
        return {"port": self.port}

    def measure(self) -> Reading:
        """The next row. It lacks those `quantities` that a played file does not have."""
        if self._rows is None:
            self._rows = endless_rows(self.quantities)
        if (row := next(self._rows, None)) is None:
            raise PlayedOut
        row = row if isinstance(row, Reading) else Reading(row)
        values = {name: row.values[name] for name in self.quantities if name in row.values}
        self.sent.append(Reading(values, duration=row.duration, flags=row.flags, time=time.time()))
        self._has_measured = True
        return self.sent[-1]

    def now(self) -> float:
        """The instrument's clock in seconds, for measuring intervals."""
        return (self._epoch + time.monotonic()) * self.speed

    async def tick(self, period: float = 1) -> None:
        """Wait for the next beat of the instrument's clock, which is clear of whole seconds."""
        wait = period - (self.now() - 0.3 * period) % period
        # A wait that ended a hair early must not be followed by the same beat again.
        await asyncio.sleep((wait if wait > period / 100 else wait + period) / self.speed)

    @property
    def port(self) -> str:
        return self._socket.port

    def send(self, data: bytes) -> None:
        """Put bytes on the wire between two writes of `talk`, such as garbage or a late reply."""
        self._call(self._send(data))

    def unplug(self) -> None:
        self._call(self._socket.unplug())

    def plug_in(self) -> None:
        self._call(self._socket.plug_in())

    def __enter__(self) -> Self:
        self._socket: LoopbackSocket | TerminalSocket
        kind = next(
            (each for each in (self._where, self.transport) if each in _PACKET_TRANSPORTS), None
        )
        if isinstance(self._where, int) or self._where in ("tcp", kind):
            number = self._where if isinstance(self._where, int) else 0
            self._socket = LoopbackSocket(self._serve, number, str(kind) if kind else None)
        elif kind:
            raise InputError(
                f"A {kind}: instrument cannot be served on a pseudo-terminal; give a port number "
                "or no port."
            )
        else:
            path = None if self._where == "serial" else Path(self._where).absolute()
            self._socket = TerminalSocket(self._serve, path)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="emulator", daemon=True)
        self._thread.start()
        try:
            self.plug_in()
        except BaseException as error:
            self.__exit__()
            if isinstance(error, OSError):
                raise InputError(
                    f"Cannot serve on {self.port} ({error.strerror}); choose another port."
                ) from None
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.unplug()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        self._socket.remove()
        if self._fault:
            raise self._fault

    def _call(self, work: Coroutine[None, None, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _send(self, data: bytes) -> None:
        await asyncio.gather(*(wire.put(data) for wire in self._wires), return_exceptions=True)

    async def _serve(self, link: Link) -> None:
        wire = _Wire(link, self)
        self._wires.append(wire)
        try:
            try:
                await self.talk(wire)
            except PlayedOut:
                self.played_out.set()
                while True:
                    await wire.read()
        except InstrumentError:
            pass  # the host has gone
        except Exception as error:
            self._fault = self._fault or error
            self.played_out.set()
        finally:
            self._wires.remove(wire)


class _Wire(Link):
    """The instrument's end of a link, with the faults that its emulator has been told to have."""

    def __init__(self, link: Link, emulator: Emulator) -> None:
        super().__init__(link.name)
        self._link = link
        self._emulator = emulator
        self._writing = asyncio.Lock()
        self._chance = random.Random(0)

    async def close(self) -> None:
        await self._link.close()

    async def _send(self, data: bytes) -> None:
        emulator = self._emulator
        if emulator._has_measured:
            emulator._has_measured = False
            while emulator._garbage:
                await self.put(emulator._garbage.pop(0))
        await self.put(data)

    async def put(self, data: bytes) -> None:
        async with self._writing:
            if self._emulator.silent:
                return
            while self._emulator.split and len(data) > 1 and not isinstance(self._link, FramedLink):
                size = self._chance.randint(1, max(4, len(data) // 4))
                await self._link.write(data[:size])
                data = data[size:]
                await asyncio.sleep(0.001)
            await self._link.write(data)

    async def _receive(self) -> bytes:
        return await self._link.read()

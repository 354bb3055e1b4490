"""Where an emulator can be reached: a pseudo-terminal, or a TCP port on the loopback address."""

import asyncio
import os
import select
import tempfile
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path

from railnoised.links.link import Link
from railnoised.links.packets import FramedLink
from railnoised.links.tcp import TcpLink
from railnoised.model.errors import InputError

Serve = Callable[[Link], Awaitable[None]]


class LoopbackSocket:
    """A loopback TCP server. When it is plugged in again, it keeps its port number.

    With a `kind`, `hid` or `ble`, it carries the packets of that kind of link.
    """

    def __init__(self, serve: Serve, number: int, kind: str | None = None) -> None:
        self._kind = kind
        self._serve = serve
        self._number = number
        self._server: asyncio.Server | None = None
        self._connections: dict[asyncio.Task[None], Link] = {}

    @property
    def port(self) -> str:
        address = f"tcp://127.0.0.1:{self._number}"
        return f"{self._kind}:{address}" if self._kind else address

    async def plug_in(self) -> None:
        self._server = await asyncio.start_server(self._accept, "127.0.0.1", self._number)
        self._number = self._server.sockets[0].getsockname()[1]

    async def unplug(self) -> None:
        if self._server:
            self._server.close()
            self._server = None
        for task, link in list(self._connections.items()):
            task.cancel()
            await link.close()
            await asyncio.wait([task])

    def remove(self) -> None:
        pass

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._server is None:  # accepted in the moment of unplugging
            writer.transport.abort()
            return
        link: Link = TcpLink("the host", reader, writer)
        if self._kind:
            link = FramedLink(link.name, link)
        task = asyncio.create_task(self._converse(link, writer))
        self._connections[task] = link
        task.add_done_callback(self._connections.pop)

    async def _converse(self, link: Link, writer: asyncio.StreamWriter) -> None:
        try:
            await self._serve(link)
        finally:
            writer.close()


class TerminalSocket:
    """A pseudo-terminal behind a link that, like a name in /dev/serial/by-id, stays the same."""

    def __init__(self, serve: Serve, path: Path | None) -> None:
        self._serve = serve
        self._folder = None if path else Path(tempfile.mkdtemp(prefix="railnoised-"))
        self._path = path or Path(str(self._folder), "port")
        self._task: asyncio.Task[None] | None = None
        self._descriptors: list[int] = []

    @property
    def port(self) -> str:
        return str(self._path)

    async def plug_in(self) -> None:
        if os.name != "posix":
            raise InputError("This system has no pseudo-terminals; serve on a TCP port instead.")
        import tty

        master, slave = os.openpty()
        self._descriptors = [master]
        try:
            tty.setraw(slave)
            device = os.ttyname(slave)
        finally:
            os.close(slave)
        os.set_blocking(master, False)
        if self._path.is_symlink() and (not self._path.exists() or self._path.samefile(device)):
            self._path.unlink()  # left by an emulator that was killed
        self._path.symlink_to(device)
        self._task = asyncio.create_task(self._converse(master, device))

    async def unplug(self) -> None:
        if self._task:
            self._path.unlink(missing_ok=True)
            self._task.cancel()
            await asyncio.wait([self._task])
            self._task = None
        while self._descriptors:
            os.close(self._descriptors.pop())

    def remove(self) -> None:
        if self._folder:
            self._folder.rmdir()

    async def _converse(self, master: int, device: str) -> None:
        # Waiting for the first reader lets a file be played from its first row.
        watch = select.poll()
        watch.register(master, select.POLLIN)
        while watch.poll(0) == [(master, select.POLLHUP)]:  # noqa: ASYNC110 (no event tells of it)
            await asyncio.sleep(0.01)
        # From here on the instrument, like a real one, cannot tell whether anyone is listening.
        self._descriptors.append(os.open(device, os.O_RDWR | os.O_NOCTTY))
        await asyncio.sleep(0.02)  # opening a port empties it
        link = _TerminalLink(master)
        while True:
            await self._serve(link)
            await asyncio.sleep(0.01)


class _TerminalLink(Link):
    def __init__(self, master: int) -> None:
        super().__init__("the host")
        self._master = master

    async def close(self) -> None:
        pass

    async def _send(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # a wire does not wait for a reader
            os.write(self._master, data)

    async def _receive(self) -> bytes:
        loop = asyncio.get_running_loop()
        while True:
            with suppress(BlockingIOError):
                return os.read(self._master, 4096)
            readable = asyncio.Event()
            loop.add_reader(self._master, readable.set)
            try:
                await readable.wait()
            finally:
                loop.remove_reader(self._master)

"""The daemon's end of the control socket."""

import asyncio
import contextlib
import json
import os
import select
import socket
from collections.abc import AsyncIterator, Callable
from functools import partial
from pathlib import Path
from typing import Any

from railnoised.daemon.storage import archiving, staged_import
from railnoised.daemon.storage.write_queue import Write
from railnoised.daemon.storage.writer_thread import WriterThread
from railnoised.model.errors import InputError
from railnoised.operations.control_client import LONGEST_REQUEST, socket_address, socket_path
from railnoised.operations.field_log.accounts import peer_account
from railnoised.operations.field_log.store import (
    LARGEST_BATCH,
    add_marks,
    add_new_marks,
    event_from,
    mark_from,
    marks_from,
)
from railnoised.record.json_values import to_json
from railnoised.record.writer import RecordWriter

_REQUEST_TIMEOUT = 30
_BATCH_TIMEOUT = 120
_LOOK_EVERY = 2


@contextlib.asynccontextmanager
async def serving(
    record: Path,
    writer_thread: WriterThread,
    status: Callable[[], dict[str, Any]],
    pause: archiving.Pause | None = None,
) -> AsyncIterator[None]:
    """Answer requests. The caller holds the record's lock, so any old socket is a dead one."""

    async def result(request: dict[str, Any], client: socket.socket) -> Any:
        async def written(write: Write) -> Any:
            # A client that gave up has told its user to try again, which would store it twice.
            return await asyncio.wrap_future(
                writer_thread.submit(lambda writer: None if _has_left(client) else write(writer))
            )

        match request["op"]:
            case "status":
                return status()
            case "flush":
                return await written(lambda writer: True)
            case "seal":
                return await written(_seal)
            case "archive" if pause:
                archiving.refuse_unless_ready(record, client, state := status())
                if "chain" not in request:
                    return await written(_seal)
                names = [each["name"] for each in state["outputs"]]
                return await archiving.start_afresh(record, writer_thread, pause, names, request)
            case "mark":
                mark = mark_from({**request["item"], "made": None})
                account = peer_account(client)
                return await written(lambda writer: add_marks(writer, [mark], account)[0])
            case "marks":
                marks = [mark_from({**item, "made": None}) for item in request["items"]]
                account = peer_account(client)
                return await written(lambda writer: add_new_marks(writer, marks, account))
            case "event":
                event = event_from(request["item"])
                return await written(lambda writer: writer.add_event(event))
        raise InputError(f"The running daemon does not know {request['op']!r:.40}; restart it.")

    async def imported(request: Any, reader: asyncio.StreamReader, client: socket.socket) -> Any:
        if not request["sizes"]:
            return []
        async with staged_import.received(home, reader, request["sizes"]) as paths:
            given = (paths, writer_thread, partial(_has_left, client))
            write: Write = partial(
                staged_import.store, *given, dry_run=bool(request.get("dry_run"))
            )
            if "records" in request:
                write = partial(staged_import.merge, *given, request)
            return await asyncio.wrap_future(writer_thread.submit(write))

    async def many_marks(request: Any, reader: asyncio.StreamReader, client: socket.socket) -> Any:
        if not 0 < request["size"] <= LARGEST_BATCH:
            raise InputError(
                "These are too many marks for the running daemon; store them in parts."
            )
        try:
            lines = await reader.readexactly(request["size"])
        except EOFError:
            raise InputError("The marks did not all arrive, so none was stored.") from None
        marks = await asyncio.to_thread(marks_from, lines)  # the drivers share this loop
        account = peer_account(client)

        def write(writer: RecordWriter) -> Any:
            if _has_left(client):
                return None
            return add_new_marks(writer, marks, account, writer_thread.keep_up)

        return await asyncio.wrap_future(writer_thread.submit(write))

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            async with asyncio.timeout(_REQUEST_TIMEOUT) as timeout:
                try:
                    request = json.loads(await reader.readline())
                    client = writer.get_extra_info("socket")
                    if request["op"] in ("import", "archive"):
                        timeout.reschedule(None)
                    if request["op"] == "import":
                        reply = {"result": await imported(request, reader, client)}
                    elif request["op"] == "many-marks":
                        timeout.reschedule(asyncio.get_running_loop().time() + _BATCH_TIMEOUT)
                        reply = {"result": await many_marks(request, reader, client)}
                    else:
                        reply = {"result": await result(request, client)}
                except InputError as error:
                    reply = {"error": str(error)}
                except (ValueError, TypeError, KeyError, RecursionError) as error:
                    reply = {"error": f"The daemon cannot read the request ({error})."}
                writer.write(to_json(reply).encode() + b"\n")
                await writer.drain()

    async def listening() -> asyncio.Server:
        return await asyncio.start_unix_server(answer, sock=_bound(record), limit=LONGEST_REQUEST)

    home = socket_path(record).with_suffix("")
    staged_import.remove_leftovers(home)
    path, server = socket_path(record), await listening()

    async def keep_listening() -> None:
        """`rm night.db*` takes the socket too, and the daemon would then pass for dead."""
        nonlocal server
        while True:
            await asyncio.sleep(_LOOK_EVERY)
            with contextlib.suppress(InputError, OSError):
                if not path.exists():
                    server.close()
                    server = await listening()

    keeper = asyncio.create_task(keep_listening())
    try:
        yield
    finally:
        keeper.cancel()
        server.close()
        with contextlib.suppress(OSError):  # the disk may have gone read-only
            path.unlink()


def _seal(writer: RecordWriter) -> bool:
    writer.seal()
    return True


def _has_left(client: socket.socket) -> bool:
    """One that has only finished sending is still there."""
    if (descriptor := client.fileno()) < 0:
        return True
    poll = select.poll()
    poll.register(descriptor, select.POLLHUP)
    return bool(poll.poll(0))


def _bound(record: Path) -> socket.socket:
    path, listener = socket_path(record), socket.socket(socket.AF_UNIX)
    try:
        path.unlink(missing_ok=True)
        with socket_address(record) as address:
            listener.bind(address)
        # Nobody can connect before listen(), so there is no moment at which others could.
        path.chmod(0o660)
        with contextlib.suppress(PermissionError, FileNotFoundError):
            os.chown(path, -1, record.stat().st_gid)
    except OSError as error:
        listener.close()
        raise InputError(
            f"The control socket {path} cannot be created ({error.strerror or error}); keep the "
            "record on a Linux file system, under a short name."
        ) from None
    return listener

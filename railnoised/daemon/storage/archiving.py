"""The daemon's part of `archive`: starting the record afresh between two commits."""

import asyncio
import contextlib
import os
import socket
import sqlite3
import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from railnoised.daemon.storage.writer_thread import WriterThread
from railnoised.model.errors import InputError
from railnoised.operations.copying import archive
from railnoised.record.reader import Record

Pause = Callable[[], contextlib.AbstractAsyncContextManager[None]]
"""Stops the outputs for a while, since their cursors count the old record's entries."""


def refuse_unless_ready(record: Path, client: socket.socket, status: dict[str, Any]) -> None:
    """The record's group may add to it, but only its owner may take anything out."""
    credentials = client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("iII"))
    if struct.unpack("iII", credentials)[1] not in (0, os.getuid()):
        raise InputError("Only root and the daemon's own user may archive its record; use sudo.")
    with Record(record) as opened:
        for output in status["outputs"]:
            cursor = opened.state(f"output:{output['name']}")
            if output["problem"] and not (isinstance(cursor, dict) and archive.DELIVERED in cursor):
                raise InputError(
                    f"The output {output['name']} is not delivering, and would miss what is "
                    "archived; repair it, or take it out of the station file and reload."
                )


async def start_afresh(
    record: Path,
    writer_thread: WriterThread,
    pause: Pause,
    outputs: list[str],
    request: dict[str, Any],
) -> Any:
    """Logging goes on throughout. Only the last few seconds are copied by the writer's thread."""
    stack = contextlib.ExitStack()
    preparing = archive.prepared(record, str(request["chain"]), str(request["name"]), outputs)
    try:
        successor = await asyncio.to_thread(stack.enter_context, preparing)
        async with pause():
            done = writer_thread.replace_contents(partial(archive.take_over, successor))
            return await asyncio.wrap_future(done)
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"The daemon could not do it ({error}); check the free space.") from None
    finally:
        await asyncio.to_thread(stack.close)

"""Talking to the daemon that holds a record: one line of JSON each way over a Unix socket."""

import contextlib
import json
import os
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from railnoised.model.errors import InputError
from railnoised.record.json_values import to_json

LONGEST_REQUEST = 2**20
_LONGEST_ADDRESS = 100


class DaemonUnreachable(InputError):
    """The error for a daemon that does not answer, or that this user may not ask."""


def socket_path(record: Path) -> Path:
    return Path(f"{record.resolve()}.sock")


@contextlib.contextmanager
def socket_address(record: Path) -> Iterator[str]:
    """An address for the record's socket that fits the kernel's limit, however deep its folder."""
    path = socket_path(record)
    if len(os.fsencode(path)) <= _LONGEST_ADDRESS:
        yield str(path)
        return
    folder = os.open(path.parent, getattr(os, "O_PATH", os.O_RDONLY))
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


def ask(
    record: Path, request: dict[str, Any], timeout: float = 10, *, files: Sequence[Path] = ()
) -> Any:
    """The daemon's answer, or None if no daemon holds the record. `files` follow the request."""
    try:
        if not hasattr(socket, "AF_UNIX") or not socket_path(record).exists():
            return None
        with socket.socket(socket.AF_UNIX) as connection, socket_address(record) as address:
            connection.settimeout(timeout)
            connection.connect(address)
            if len(line := to_json(request).encode()) >= LONGEST_REQUEST:
                raise InputError(
                    "The request is too long for the running daemon; keep it under 1 MB."
                )
            connection.sendall(line + b"\n")
            with contextlib.suppress(BrokenPipeError, ConnectionResetError):  # its reply says why
                for path in files:
                    with path.open("rb") as file:
                        connection.sendfile(file)
            with connection.makefile("rb") as replies:
                reply = json.loads(replies.readline())
    except (ConnectionRefusedError, FileNotFoundError):
        return None  # the socket of a daemon that was killed
    except PermissionError:
        if not os.access(record, os.R_OK):
            raise InputError(f"{record} cannot be read; check its permissions.") from None
        raise DaemonUnreachable(
            f"Only the owner and the group of {record} may talk to its daemon; join that group."
        ) from None
    except (OSError, ValueError):
        raise DaemonUnreachable(
            f"The daemon of {record} did not answer; see its log, and try again."
        ) from None
    if "error" in reply:
        raise InputError(reply["error"])
    return reply["result"]

"""The system account that made a mark, since its author is only a typed name.

It is kept as an event whose time is the moment when the mark was made, which a merge preserves.
"""

import contextlib
import getpass
import os
import socket
import struct
from collections.abc import Sequence

from railnoised.model.measurements.reading import Event
from railnoised.model.sheet import Entry
from railnoised.record.reader import Record

KIND = "mark-account"


def own_account() -> str:
    """By the user id, which the environment cannot change."""
    return _named(os.getuid()) if hasattr(os, "getuid") else getpass.getuser()


def peer_account(client: socket.socket) -> str | None:
    """The account at the other end of a Unix socket, where the system tells it."""
    if not hasattr(socket, "SO_PEERCRED"):
        return None
    stated = client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("iII"))
    return _named(struct.unpack("iII", stated)[1])


def account_event(marks: Sequence[Entry], account: str) -> Event:
    """For stored marks that were made together."""
    first, last = marks[0], marks[-1]
    which = f"mark {first.id}" if first is last else f"marks {first.id} to {last.id}"
    message = f"The account {account} made {which}."
    return Event(KIND, first.made or 0, message, data={"account": account})


def accounts(record: Record) -> dict[float | None, str]:
    """By the time when the marks were `made`."""
    return {event.time: str(event.data.get("account")) for event in record.events(kinds=[KIND])}


def _named(uid: int) -> str:
    import pwd

    with contextlib.suppress(KeyError):
        return pwd.getpwuid(uid).pw_name
    return f"uid {uid}"

"""WebXi's HTTP requests and WebSocket stream, over links so that a capture holds them."""

import json
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any
from urllib.parse import quote, urlsplit

import h11
from wsproto import ConnectionType, events
from wsproto.connection import Connection

from railnoised import InstrumentError, Link, LinkTimeout, Session
from railnoised_drivers.bk_2245.protocol import member
from railnoised_drivers.shared.http_response import LONGEST_BODY, REPLY_SECONDS, read_response

_REMEDIES = {
    401: "set `password` to the meter's",
    403: "stop the measurement on the meter",
    404: "check that the license BZ-7400 Open Interface is installed and enabled",
    409: "switch off the meter's other frequency weightings",
}
_UPGRADE = [
    ("Connection", "Upgrade"),
    ("Upgrade", "websocket"),
    ("Sec-WebSocket-Version", "13"),
    # A random key guards against caches. There is none here, and a fixed one can be replayed.
    ("Sec-WebSocket-Key", "cmFpbG5vaXNlZC13ZWJ4aQ=="),
]


class HttpError(InstrumentError):
    def __init__(self, request: str, status: int, body: bytes) -> None:
        said = None
        with suppress(ValueError, RecursionError):
            said = member(json.loads(body), "Error")
        reason = f" ({str(said)[:100]!a})" if said else ""
        remedy = _REMEDIES.get(status, "see the meter's screen")
        super().__init__(f"The meter answered {request} with {status}{reason}; {remedy}.")
        self.status = status


class Client:
    """An HTTP and WebSocket client for the meter.

    Each request has a connection of its own, so a late reply reaches no later one.
    """

    def __init__(self, session: Session, port: str, password: str) -> None:
        self._session = session
        self._port = port
        self._keyword = password and f"Password={quote(password, safe='')}"

    async def request(self, method: str, path: str, value: object = None) -> Any:
        body = b"" if value is None else json.dumps(value, separators=(",", ":")).encode()
        headers = [("Connection", "close")]
        if method != "GET":
            headers += [("Content-Type", "application/json"), ("Content-Length", str(len(body)))]
        link = await self._open()
        try:
            status, reply = await self._exchange(link, method, f"/WebXi/{path}", headers, body)
        finally:
            await link.close()
        if status not in (200, 201, 202, 204):
            raise HttpError(f"{method} {path}", status, reply)
        try:
            return json.loads(reply) if reply.strip() and method in ("GET", "POST") else None
        except (ValueError, RecursionError):
            raise InstrumentError(f"The reply to {method} {path} is not WebXi's JSON.") from None

    async def stream(self, path: str) -> AsyncIterator[bytes]:
        """Connect now, and give the binary messages as they come."""
        try:
            link = await self._open()
            status, rest = await self._exchange(link, "GET", path, _UPGRADE, b"")
            if status != 101:
                raise HttpError("the opening of its stream", status, rest)
        except InstrumentError:
            # A stream that never had a socket stays, and the meter allows only so many.
            with suppress(InstrumentError):
                await self.request("DELETE", path[1:].partition("/")[2])
            raise
        return _messages(link, rest)

    async def _open(self) -> Link:
        link = await self._session.open(self._port)
        if (tap := link.tap) and (secret := self._keyword.encode()):
            link.tap = lambda way, data: tap(way, data.replace(secret, b"Password=PASSWORD"))
        return link

    async def _exchange(
        self, link: Link, method: str, path: str, headers: list[tuple[str, str]], body: bytes
    ) -> tuple[int, bytes]:
        if self._keyword:
            path += ("&" if "?" in path else "?") + self._keyword
        host = urlsplit(self._port).netloc.removesuffix(":80").encode("idna").decode()
        usual = [("Host", host), ("X-WebXi-Version", "1.0"), ("Cache-Control", "no-cache")]
        http = h11.Connection(h11.CLIENT)
        try:
            head = h11.Request(method=method, target=path, headers=usual + headers)
            await link.write((http.send(head) or b"") + body)
            return await read_response(http, link)
        except h11.ProtocolError:  # its text may quote the password
            raise InstrumentError(
                f"{self._port} gave no complete HTTP reply; check that this is the meter's address."
            ) from None


async def _messages(link: Link, data: bytes) -> AsyncIterator[bytes]:
    socket, message = Connection(ConnectionType.CLIENT), b""
    while len(message) <= LONGEST_BODY:
        socket.receive_data(data)
        for event in socket.events():
            if isinstance(event, events.Ping):
                await link.write(socket.send(event.response()))
            elif isinstance(event, events.CloseConnection):
                raise InstrumentError(f"The meter's stream ended (WebSocket code {event.code}).")
            elif isinstance(event, events.BytesMessage):
                message += event.data
                if event.message_finished:
                    yield bytes(message)
                    message = b""
        try:
            data = await link.read(timeout=REPLY_SECONDS)
        except LinkTimeout:
            raise InstrumentError(
                "The meter's stream is silent; check that it is measuring, and logging every 1 s."
            ) from None
    raise InstrumentError("The meter's stream holds an endless message.")

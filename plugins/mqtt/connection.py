"""One connection to a broker, driven by the event loop through paho-mqtt's public interface.

A publication counts as sent only when the broker accepts it, a message is acknowledged only when
its receiver says so, and every wait ends as soon as the connection is lost.
"""

import asyncio
import socket
import ssl
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from railnoised import InstrumentError
from railnoised_plugins.mqtt.broker import Broker
from railnoised_plugins.mqtt.credentials import certificate_problem

_KEEPALIVE = 60
_UNACKNOWLEDGED = 2000
_INBOX_BYTES = 256 * 2**20
_OLD_BROKER, _BAD_LOGIN, _NOT_AUTHORIZED, _TAKEN_OVER = 132, 134, 135, 142
_CONNECT = 0  # stands for the packet ID that CONNECT lacks; real ones start at 1


class Message(NamedTuple):
    """An MQTT message. `mid` is the packet ID of one that was received."""

    topic: str
    payload: bytes
    retain: bool = False
    mid: int = 0
    qos: int = 0


class BrokerError(InstrumentError):
    """The error raised when the broker is unreachable but may come back."""


class Refused(BrokerError):
    """A refusal by the broker, which lasts until its settings or ours change."""


@asynccontextmanager
async def connect(
    broker: Broker,
    client_id: str,
    *,
    default_user: str,
    will: Message | None = None,
    session_seconds: int = 0,
    version_5: bool = True,
) -> AsyncIterator["Connection"]:
    """Leaving just closes the socket: that never waits, and the broker publishes the will."""
    connection = Connection(broker, client_id, default_user, version_5)
    try:
        await connection.open(will, session_seconds)
        yield connection
    finally:
        connection.close()


class Connection:
    """A client's session with a broker. Every failure raises a `BrokerError` that explains it."""

    def __init__(self, broker: Broker, client_id: str, default_user: str, version_5: bool) -> None:
        self._broker = broker
        self._user, password = broker.login(default_user)
        host = f"[{broker.host}]" if ":" in broker.host else broker.host
        self.name = f"The broker at {host}:{broker.port}"
        self._loop = asyncio.get_running_loop()
        self._fault: BrokerError | None = None
        self._answers: dict[int, asyncio.Future[Sequence[ReasonCode]]] = {}
        self._inbox: deque[Message] = deque()
        self._inbox_bytes = 0
        self._changed = asyncio.Event()
        self._socket: Any = None
        self._keepalive: asyncio.TimerHandle | None = None
        self._client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTv5 if version_5 else MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        self._client.connect_timeout = min(broker.timeout, 10)
        if self._user is not None:
            self._client.username_pw_set(self._user, password)
        if context := broker.tls():
            self._client.tls_set_context(context)

    async def open(self, will: Message | None, session_seconds: int) -> None:
        client = self._client
        if will:
            client.will_set(will.topic, will.payload, will.qos, will.retain)
        connecting = self._loop.run_in_executor(None, self._connect, session_seconds)
        try:
            error = await asyncio.shield(connecting)
        except asyncio.CancelledError:
            # A thread cannot be canceled, so its socket is closed once it has finished.
            connecting.add_done_callback(lambda _: self._close_abandoned())
            raise
        self._socket = client.socket()
        if error or not self._socket:
            raise self._not_connected(error)
        self._attach()
        try:
            codes = await self._answer_to(_CONNECT)
        except TimeoutError as timeout:
            raise self._not_connected(timeout) from None
        if not codes:
            raise self._not_connected(None)
        if codes[0].is_failure:
            raise self._login_refused(codes[0])

    def close(self, code: ReasonCode | None = None) -> None:
        """End the connection and every wait on it. `code` is the broker's reason, if any."""
        if self._fault:
            return
        reason = "has gone or closed the connection"
        if code == _TAKEN_OVER:
            reason = (
                "gave this connection to another client of the same name; give each station and "
                "collector its own"
            )
        self._fault = BrokerError(f"{self.name} {reason}.")
        self._detach()
        self._changed.set()
        for mid in self._answers:
            self._answer(mid, [])

    async def send(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Publish at QoS 1, and return only once the broker has accepted the message."""
        self._check()
        sent = self._client.publish(topic, payload, 1, retain)
        await self._accepted(sent.mid, f"a message for {topic}")

    async def listen(self, topic: str) -> None:
        self._check()
        _, mid = self._client.subscribe(topic, 1)
        await self._accepted(mid or 0, f"a subscription to {topic}")

    async def receive(self, most_bytes: int = 2**22) -> list[Message]:
        """What has arrived: at least one message. Each must be passed to `acknowledge`."""
        while not self._inbox:
            self._check()
            self._changed.clear()
            await self._changed.wait()
        messages = []
        while self._inbox and most_bytes > 0:
            messages.append(message := self._inbox.popleft())
            most_bytes -= len(message.payload)
            self._inbox_bytes -= _memory(message)
        return messages

    @property
    def unread(self) -> int:
        return len(self._inbox)

    def acknowledge(self, messages: Iterable[Message]) -> None:
        self._check()
        for message in messages:
            self._client.ack(message.mid, message.qos)

    def _check(self) -> None:
        if self._fault:
            raise self._fault

    async def _accepted(self, mid: int, what: str) -> None:
        try:
            codes = await self._answer_to(mid)
        except TimeoutError:
            raise BrokerError(
                f"{self.name} did not answer within {self._broker.timeout:g} s."
            ) from None
        self._check()
        if refusal := next((code for code in codes if code.is_failure), None):
            raise Refused(
                f"{self.name} refused {what} ({refusal}); check its access rules for "
                f"{f'the user {self._user!r}' if self._user else 'this client'}."
            )

    async def _answer_to(self, mid: int) -> Sequence[ReasonCode]:
        """The broker's reason codes for a packet, or none if the connection ends first."""
        self._answers[mid] = self._loop.create_future()
        try:
            async with asyncio.timeout(self._broker.timeout):
                return await self._answers[mid]
        finally:
            del self._answers[mid]

    def _answer(self, mid: int, codes: Sequence[ReasonCode]) -> None:
        if (answer := self._answers.get(mid)) and not answer.done():
            answer.set_result(codes)

    def _login_refused(self, code: ReasonCode) -> BrokerError:
        if code in (_BAD_LOGIN, _NOT_AUTHORIZED):
            if self._user:
                return Refused(
                    f"{self.name} refused the login of {self._user!r}; check the user name and "
                    "the password."
                )
            return Refused(
                f"{self.name} requires a login; set 'username' and either 'password_env' or "
                "'password_file'."
            )
        if code == _OLD_BROKER:
            return Refused(f"{self.name} does not speak this version of MQTT; upgrade it.")
        return BrokerError(f"{self.name} refused the connection ({code}).")

    def _not_connected(self, cause: OSError | None) -> BrokerError:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return Refused(f"{self.name} has a certificate that {certificate_problem(cause)}")
        if isinstance(cause, TimeoutError):
            return BrokerError(f"{self.name} did not answer in time; check it and the network.")
        if isinstance(cause, socket.gaierror):
            return BrokerError(f"{self.name} cannot be found; check its name and the network.")
        hung_up = ssl.SSLError | ConnectionResetError | BrokenPipeError
        if isinstance(cause, OSError) and not isinstance(cause, hung_up):
            return BrokerError(
                f"{self.name} cannot be reached ({cause.strerror}); check that it is running."
            )
        advice = "if that port uses TLS, start 'url' with mqtts://"
        if self._broker.uses_tls:
            advice = "check that the port uses TLS, and whether it requires a client certificate"
        if self._broker.cert_file:
            advice = "check that the port uses TLS, and that the broker trusts 'cert_file'"
        return BrokerError(f"{self.name} hung up before the login; {advice}.")

    def _connect(self, session_seconds: int) -> OSError | None:
        """Open the socket and send CONNECT. This blocks, so it runs in a thread."""
        settings: dict[str, Any] = {}
        if self._client.protocol == MQTTv5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = session_seconds
            properties.ReceiveMaximum = _UNACKNOWLEDGED
            settings = {"clean_start": not session_seconds, "properties": properties}
        try:
            self._client.connect(self._broker.host, self._broker.port, _KEEPALIVE, **settings)
        except OSError as error:
            return error
        return None

    def _close_abandoned(self) -> None:
        if sock := self._client.socket():
            sock.close()

    def _attach(self) -> None:
        """Hand the socket to the event loop. Every callback from here on runs in its thread."""
        client, loop, sock = self._client, self._loop, self._socket
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.on_connect = lambda _c, _u, _flags, code, _p: self._answer(_CONNECT, [code])
        client.on_publish = lambda _c, _u, mid, code, _p: self._answer(mid, [code])
        client.on_subscribe = lambda _c, _u, mid, codes, _p: self._answer(mid, codes)
        client.on_disconnect = lambda _c, _u, _flags, code, _p: self.close(code)
        client.on_message = self._on_message
        client.on_socket_close = lambda *_: self._detach()
        client.on_socket_register_write = lambda *_: self._watch_writes()
        loop.add_reader(sock.fileno(), self._guarded, self._read)
        self._watch_writes()  # part of CONNECT may be unsent
        self._keepalive = loop.call_later(1, self._guarded, self._keep_alive)

    def _detach(self) -> None:
        sock, self._socket = self._socket, None
        if self._keepalive:
            self._keepalive.cancel()
        if sock:
            self._loop.remove_reader(sock.fileno())
            self._loop.remove_writer(sock.fileno())
            sock.close()

    def _guarded(self, step: Callable[[], object]) -> None:
        try:
            step()
        except Exception:  # paho raises anything at a malformed packet
            self.close()

    def _read(self) -> None:
        self._client.loop_read()
        # Bytes that TLS has already decrypted do not make the socket readable.
        while isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
            self._client.loop_read()

    def _write(self) -> None:
        self._client.loop_write()
        if self._socket and not self._client.want_write():
            self._loop.remove_writer(self._socket.fileno())

    def _watch_writes(self) -> None:
        if self._socket:
            self._loop.add_writer(self._socket.fileno(), self._guarded, self._write)

    def _keep_alive(self) -> None:
        self._keepalive = self._loop.call_later(1, self._guarded, self._keep_alive)
        self._client.loop_misc()

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        if self._inbox_bytes > _INBOX_BYTES:
            self._client.ack(message.mid, message.qos)  # what is dropped is asked for again
            return
        content = (message.topic, bytes(message.payload), message.retain)
        self._inbox.append(Message(*content, message.mid, message.qos))
        self._inbox_bytes += _memory(self._inbox[-1])
        self._changed.set()


def _memory(message: Message) -> int:
    """Roughly the memory that a waiting message takes."""
    return len(message.payload) + 500

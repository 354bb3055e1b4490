"""One connection to a broker, whose every failure is a sentence.

aiomqtt takes a refused publication for a delivered one, acknowledges a message before it is
stored, and lets calls wait out their timeout on a connection that it knows to be lost. The
overrides here mend that.
"""

import asyncio
import logging
import socket
import ssl
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Iterable, Sequence
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

import aiomqtt
from paho.mqtt.client import MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from railnoised import InstrumentError
from railnoised_plugins.mqtt.broker import Broker
from railnoised_plugins.mqtt.credentials import distrust

_KEEPALIVE = 60
_UNACKNOWLEDGED = 2000
_INBOX_BYTES = 256 * 2**20
_BAD_LOGIN, _NOT_AUTHORISED, _TAKEN_OVER = 134, 135, 142
_OLD_BROKER = 132

# The libraries' own log lines would repeat each fault that is raised.
_SILENT = logging.Logger("mqtt", level=logging.CRITICAL)


class Message(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False
    mid: int = 0
    qos: int = 0


class BrokerError(InstrumentError):
    """The broker is away, and may come back."""


class Refused(BrokerError):
    """The broker is there, but the settings at one end or the other must change."""


@asynccontextmanager
async def connect(
    broker: Broker,
    client_id: str,
    *,
    default_user: str,
    will: aiomqtt.Will | None = None,
    session_seconds: int = 0,
    version_5: bool = True,
) -> AsyncIterator["Connection"]:
    """Leaving just closes the socket: that never waits, and the broker publishes the will."""
    connection = Connection(broker, client_id, default_user, will, session_seconds, version_5)
    try:
        await connection.open()
        yield connection
    finally:
        connection.close()


class Connection(aiomqtt.Client):
    def __init__(
        self,
        broker: Broker,
        client_id: str,
        default_user: str,
        will: aiomqtt.Will | None,
        session_seconds: int,
        version_5: bool,
    ) -> None:
        self._broker = broker
        self._user, password = broker.login(default_user)
        host = f"[{broker.host}]" if ":" in broker.host else broker.host
        self.name = f"The broker at {host}:{broker.port}"
        self._fault: BrokerError | None = None
        self._answers: dict[int, asyncio.Future[Sequence[ReasonCode]]] = {}
        self._inbox: deque[Message] = deque()
        self._inbox_bytes = 0
        self._stirred = asyncio.Event()
        self._is_dialling = True
        settings: dict[str, Any] = {}
        if version_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = session_seconds
            properties.ReceiveMaximum = _UNACKNOWLEDGED
            settings = {
                "protocol": aiomqtt.ProtocolVersion.V5,
                "clean_start": not session_seconds,
                "properties": properties,
            }
        super().__init__(
            broker.host,
            broker.port,
            username=self._user,
            password=password,
            identifier=client_id,
            will=will,
            tls_context=broker.tls(),
            timeout=broker.timeout,
            keepalive=_KEEPALIVE,
            logger=_SILENT,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **settings,
        )
        self._client.manual_ack_set(True)
        self._client.connect_timeout = min(broker.timeout, 10)
        self._disconnected.add_done_callback(self._lose)

    async def open(self) -> None:
        try:
            await self.__aenter__()
        except aiomqtt.MqttError as error:
            raise self._not_connected(error) from None

    def close(self) -> None:
        if not self._disconnected.done():
            self._disconnected.set_result(None)
        if not self._is_dialling:
            self._client._sock_close()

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
            self._stirred.clear()
            await self._stirred.wait()
        messages = []
        while self._inbox and most_bytes > 0:
            messages.append(message := self._inbox.popleft())
            most_bytes -= len(message.payload)
            self._inbox_bytes -= _weight(message)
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
        self._answers[mid] = answer = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(self.timeout):
                codes = await answer
        except TimeoutError:
            raise self._silent() from None
        finally:
            del self._answers[mid]
        self._check()
        if refusal := next((code for code in codes if code.is_failure), None):
            raise Refused(
                f"{self.name} refused {what} ({refusal}); check its access rules for "
                f"{f'the user {self._user!r}' if self._user else 'this client'}."
            )

    def _answer(self, mid: int, codes: Sequence[ReasonCode]) -> None:
        if (answer := self._answers.get(mid)) and not answer.done():
            answer.set_result(codes)

    def _lose(self, ended: "asyncio.Future[None]") -> None:
        code = getattr(ended.exception(), "rc", None)
        if code == _TAKEN_OVER:
            self._fault = BrokerError(
                f"{self.name} gave this connection to another client of the same name; give "
                "each station and collector its own."
            )
        else:
            self._fault = BrokerError(f"{self.name} has gone or closed the connection.")
        self._stirred.set()
        for mid in self._answers:
            self._answer(mid, [])

    def _silent(self) -> BrokerError:
        return BrokerError(f"{self.name} did not answer within {self.timeout:g} s.")

    def _not_connected(self, error: aiomqtt.MqttError) -> BrokerError:
        cause, code = error.__context__, getattr(error, "rc", None)
        if code in (_BAD_LOGIN, _NOT_AUTHORISED):
            if self._user:
                return Refused(
                    f"{self.name} refused the login of {self._user!r}; check the user name and "
                    "the password."
                )
            return Refused(
                f"{self.name} wants a login; set 'username' and 'password_env' or 'password_file'."
            )
        if code == _OLD_BROKER:
            return Refused(f"{self.name} does not speak this version of MQTT; upgrade it.")
        if code is not None:
            return BrokerError(f"{self.name} refused the connection ({code}).")
        if isinstance(cause, ssl.SSLCertVerificationError):
            return Refused(f"{self.name} has a certificate that {distrust(cause)}")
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
            advice = "check that the port uses TLS, and whether it wants a client certificate"
        if self._broker.cert_file:
            advice = "check that the port uses TLS, and that the broker trusts 'cert_file'"
        return BrokerError(f"{self.name} hung up before the login; {advice}.")

    # What follows overrides aiomqtt's own workings.

    def _client_connect(self) -> None:
        """Runs in a thread, which cannot be canceled; an unwanted socket is closed after it."""
        try:
            super()._client_connect()
        finally:
            self._loop.call_soon_threadsafe(self._end_dialling)

    def _end_dialling(self) -> None:
        self._is_dialling = False
        if self._disconnected.done():
            self.close()

    async def _wait_for(self, fut: Awaitable[Any], timeout: float | None) -> Any:
        # Python 3.11's wait_for can swallow a cancellation.
        try:
            async with asyncio.timeout(timeout or self.timeout):
                return await fut
        except TimeoutError:
            raise aiomqtt.MqttError("timed out") from None

    def _on_publish(self, client: Any, data: Any, mid: int, code: ReasonCode, *_: Any) -> None:
        self._answer(mid, [code])

    def _on_subscribe(self, client: Any, data: Any, mid: int, codes: Any, *_: Any) -> None:
        self._answer(mid, codes)

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        if self._inbox_bytes > _INBOX_BYTES:
            self._client.ack(message.mid, message.qos)  # what is dropped is asked for again
            return
        content = (message.topic, bytes(message.payload), message.retain)
        self._inbox.append(Message(*content, message.mid, message.qos))
        self._inbox_bytes += _weight(self._inbox[-1])
        self._stirred.set()

    def _on_disconnect(self, *arguments: Any) -> None:
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("hung up"))
        super()._on_disconnect(*arguments)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        # aiomqtt registers the socket a moment later, by when it may have been closed.
        self._loop.call_soon_threadsafe(self._watch_writes, client, sock)

    def _watch_writes(self, client: Any, sock: Any) -> None:
        if sock.fileno() >= 0:
            self._loop.add_writer(sock.fileno(), client.loop_write)


def _weight(message: Message) -> int:
    """Roughly the memory that a waiting message takes."""
    return len(message.payload) + 500

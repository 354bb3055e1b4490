"""The MQTT client by itself, against Mosquitto and against servers that misbehave."""

import ast
import asyncio
import inspect
import socket
import threading

import pytest
from paho.mqtt.client import Client

from railnoised_plugins.mqtt import connection
from railnoised_plugins.mqtt.broker import Broker
from railnoised_plugins.mqtt.connection import BrokerError, Message, connect
from tests.plugins.servers import Mosquitto

CONNACK = b"\x20\x03\0\0\0"


def at(server, **keys):
    return Broker.parse({"url": f"mqtt://127.0.0.1:{server.getsockname()[1]}", **keys}, "")


def test_only_public_parts_of_paho_are_used_and_each_exists():
    used = {
        node.attr
        for node in ast.walk(ast.parse(inspect.getsource(connection)))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("client", "self._client")
    }
    assert {"loop_read", "on_socket_close"} <= used
    assert [name for name in used if name.startswith("_") or not hasattr(Client, name)] == []


async def test_the_will_is_published_when_a_connection_is_left(tmp_path):
    with Mosquitto(tmp_path, plain=True) as server:
        broker = Broker.parse(server.keys(), "")
        async with connect(broker, "viewer", default_user="") as viewer:
            await viewer.listen("#")
            async with connect(broker, "a", default_user="", will=Message("a/online", b"no")):
                pass
            (message,) = await viewer.receive()
    assert (message.topic, message.payload) == ("a/online", b"no")


@pytest.mark.parametrize(
    ("reply", "timeout", "complaint"),
    [
        (b"", 0.05, "did not answer in time"),
        (b"HTTP/1.1 400 Bad Request\r\n\r\n" * 9, 60, "hung up before the login"),
        (b"\x20\x03\0\x88\0", 60, r"refused the connection \(Server unavailable\)"),
        (CONNACK + b"\xe0\x04\xff\xff\xff\xff", 60, "has gone"),
        (CONNACK + b"\xe0\x05\x8e\x03\x1f\0\0", 60, "another client of the same name"),
    ],
    ids=["silent", "not a broker", "unavailable", "malformed", "taken over"],
)
async def test_a_server_that_misbehaves_gives_an_error_and_is_left(reply, timeout, complaint):
    left = asyncio.Event()

    async def serve(reader, writer):
        await reader.read(1)
        writer.write(reply)
        await asyncio.gather(reader.read(), return_exceptions=True)
        writer.close()
        left.set()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        broker = at(server.sockets[0], timeout=timeout)
        with pytest.raises(BrokerError, match=complaint):
            async with connect(broker, "a", default_user="") as client:
                await client.receive()
        await left.wait()


async def test_a_quiet_connection_is_kept_alive(monkeypatch):
    monkeypatch.setattr(connection, "_KEEPALIVE", 1)
    pinged = asyncio.Event()

    async def serve(reader, writer):
        await reader.read(1)
        writer.write(CONNACK)
        await reader.readuntil(b"\xc0\0")
        pinged.set()
        writer.close()

    async with (
        await asyncio.start_server(serve, "127.0.0.1", 0) as server,
        connect(at(server.sockets[0]), "a", default_user=""),
    ):
        await pinged.wait()


async def test_a_socket_that_opens_after_a_cancellation_is_closed(monkeypatch):
    canceled, real = threading.Event(), Client.connect

    def late(*arguments, **keys):
        canceled.wait(60)
        return real(*arguments, **keys)

    monkeypatch.setattr(Client, "connect", late)
    with socket.create_server(("127.0.0.1", 0)) as server:
        client = connection.Connection(at(server), "a", "", version_5=True)
        opening = asyncio.create_task(client.open(None, 0))
        await asyncio.sleep(0)
        opening.cancel()
        await asyncio.wait([opening])
        canceled.set()
        with (await asyncio.to_thread(server.accept))[0] as peer, peer.makefile("rb") as stream:
            peer.settimeout(60)
            assert b"MQTT" in await asyncio.to_thread(stream.read)  # which reads to the end


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_password_file_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "password").write_bytes(" pâss word\r\n\r\n".encode(encoding))
    broker = Broker.parse({"url": "mqtt://127.0.0.1", "password_file": tmp_path / "password"}, "")
    assert broker.login("camp-1") == ("camp-1", " pâss word")

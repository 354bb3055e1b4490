"""The webhook output against a real HTTP server on loopback."""

import json
import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from railnoised import Event, InputError
from railnoised_plugins.outputs.webhook import Webhook
from tests.plugins.servers import make_certificate
from tests.plugins.stations import T0, RecordFeed, contents, new_station, running, until
from tests.support import cli, daemon, wait_for

SECRET = "hunter2"


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.answers.pop(0) if self.server.answers else 204
        self.server.requests.append((self.path, self.headers, body))
        if status is None:
            self.wfile.write(f"{self.path} is no status line\r\n".encode())
            return
        self.send_response(status, f"See {self.path}")
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def do_GET(self):
        self.server.requests.append((self.path, self.headers, None))

    def log_message(self, *_):
        pass


@contextmanager
def serving(context=None):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.answers, server.requests = [], []
        server.url = f"http{'s' * bool(context)}://127.0.0.1:{server.server_port}/{SECRET}"
        server.messages = lambda: [body["message"] for *_, body in server.requests]
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server():
    with serving() as server:
        yield server


@pytest.fixture
def feed(tmp_path):
    with new_station(tmp_path / "station.db") as writer:
        yield RecordFeed(writer)


def hook(**keys):
    return Webhook.parse({"retry": 0.01} | keys, "[outputs.webhook]")


async def test_what_is_posted(server, feed, monkeypatch):
    monkeypatch.setenv("URL", server.url.replace("//", "//me:p%40ss@") + "?a=é b")
    monkeypatch.setenv("KEY", SECRET)
    feed.alert("silent:bedside", "<!channel> bedside is silent.")
    output = hook(url_env="URL", headers={"X-Site": "north"}, headers_env={"X-Key": "KEY"})
    async with running(output.run(feed)):
        await until(lambda: server.requests)
    ((path, headers, body),) = server.requests
    assert path == f"/{SECRET}?a=%C3%A9%20b"
    assert [headers[name] for name in ("Content-Type", "Authorization", "X-Site", "X-Key")] == [
        *("application/json", "Basic bWU6cEBzcw==", "north", SECRET)
    ]
    assert body == {
        **{"v": 1, "station": "camp-1", "id": 1, "kind": "alert"},
        **{"time": "2025-03-22T17:00:00-05:00", "key": "silent:bedside", "type": "silent"},
        "instrument": "bedside",
        "message": "<!channel> bedside is silent.",
        "text": "camp-1: ALERT: &lt;!channel&gt; bedside is silent.",
    }


async def test_starts_with_what_stands_and_then_misses_nothing(server, feed):
    feed.alert("disk", "old")
    feed.alert("silent:mast", "standing")
    feed.alert("disk", "old, cleared", "alert-cleared")
    async with running(hook(url=server.url).run(feed)):
        await until(lambda: feed.cursor and not feed.cursor["standing"])
    feed.alert("silent:mast", "cleared while stopped", "alert-cleared")
    feed.writer.add_event(Event("passage", T0, "no alert"))
    feed.alert("disk", "raised while stopped")
    async with running(hook(url=server.url).run(feed)):
        await until(lambda: len(server.requests) == 3)
    assert server.messages() == ["standing", "cleared while stopped", "raised while stopped"]


async def test_retries_in_order_without_telling_secrets(server, feed):
    server.answers = [500, 429, 302, None, 401]
    feed.alert("disk", "first")
    feed.alert("clock", "second")
    output = hook(url=server.url, headers={"Authorization": SECRET})
    async with running(output.run(feed)):
        await until(lambda: feed.cursor and not feed.cursor["standing"])
    assert server.messages() == ["first"] * 6 + ["second"]
    assert feed.problems[1:] == [
        "The webhook answered with HTTP status 500; the alert will be sent again.",
        "The webhook answered with HTTP status 429; the alert will be sent again.",
        "The webhook answered with HTTP status 302; give the URL that it redirects to.",
        "The webhook cannot be reached (no valid answer); check its URL and the network.",
        "The webhook answered with HTTP status 401; check its URL and headers.",
        *(None, None),
    ]
    assert SECRET not in f"{output!r} {output.model_dump()}"


async def test_an_alert_that_the_server_will_not_have_is_noted_and_passed_over(server, feed):
    server.answers = [400] * 5
    feed.alert("disk", "first")
    feed.alert("clock", "second")
    async with running(hook(url=server.url).run(feed)):
        await until(lambda: "second" in server.messages())
    (noted,) = feed.record.events(kinds=["undelivered"])
    assert noted.message.startswith("The alert disk was not forwarded. The webhook answered")


async def test_a_record_that_cannot_be_written_is_told_of_at_once_and_once(server, feed):
    async def refuse(_):
        raise InputError("The record cannot be written.")

    feed.save = refuse
    since = "2025-03-22T17:00:00-05:00"
    async with running(hook(url=server.url).run(feed)):
        await until(lambda: feed.problems)
        feed.alerts = [{"key": "storage", "type": "storage", "message": "full", "since": since}]
        await until(lambda: server.requests)
        feed.alert("storage", "full")
        feed.alert("storage", "room again", "alert-cleared")
        await until(lambda: "room again" in server.messages())
    assert [(body["id"], body["message"]) for *_, body in server.requests] == [
        (None, "full"),
        (2, "room again"),
    ]
    assert list(server.requests[0][2]) == list(server.requests[1][2])


async def test_https_is_verified(feed, tmp_path):
    make_certificate(tmp_path, "broker", "127.0.0.1")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "broker.crt", tmp_path / "broker.key")
    feed.alert("disk", "first")
    with serving(context) as server:
        async with running(hook(url=server.url).run(feed)):
            await until(lambda: any(feed.problems))
        assert feed.problems[-1].startswith("The webhook's certificate is not trusted")
        assert not server.requests
        async with running(hook(url=server.url, ca_file=tmp_path / "ca.crt").run(feed)):
            await until(lambda: server.requests)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "give either 'url' or 'url_env'"),
        ({"url": f"file:///{SECRET}"}, "must have the form https://HOST/PATH"),
        ({"url": f"http://127.0.0.1:{SECRET}/"}, "must have the form https://HOST/PATH"),
        ({"url": [SECRET]}, "must be a string"),
        ({"url_env": "A", "headers": f"Key: {SECRET}"}, "should be a table"),
        ({"url_env": "A", "headers": {"Key": f"{SECRET}\nHost: x"}}, "one line of ASCII"),
        ({"url_env": "A", "headers": {f"Key: {SECRET}": ""}}, "only letters"),
    ],
)
def test_bad_keys_are_named_and_not_repeated(keys, expected):
    with pytest.raises(InputError) as raised:
        hook(**keys)
    assert expected in str(raised.value)
    assert SECRET not in str(raised.value)


def test_in_the_daemon_secrets_reach_neither_log_nor_record_nor_status(
    server, closed_port, tmp_path
):
    server.answers = [503]
    station, record = tmp_path / "station.toml", tmp_path / "station.db"
    station.write_text(
        f"""
        station = {{ name = "camp-1", record = "station.db", timezone = "UTC" }}
        instruments.mast = {{ driver = "nmea-wind", port = "{tmp_path}/absent", deadline = 1 }}
        outputs.webhook = {{ url = "{server.url}", retry = 0.1, headers.Key = "{SECRET}" }}
        outputs.dead = {{ output = "webhook", url = "http://127.0.0.1:{closed_port}/{SECRET}" }}
        """
    )

    def status():
        return cli("status", record, "--json").stdout

    with daemon(station) as process:
        wait_for(lambda: any(body["type"] == "silent" for *_, body in server.requests[1:]))
        wait_for(lambda: "cannot be reached (Connection refused)" in status())
        assert SECRET not in status()
    assert "HTTP status 503" in process.log.read_text()
    assert SECRET not in process.log.read_text()
    assert any(event["kind"] == "alert" for event in contents(record)["events"])
    assert not any(SECRET.encode() in path.read_bytes() for path in tmp_path.glob("station.db*"))

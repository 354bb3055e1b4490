"""A mail server and a web server on loopback. Each keeps its port while it is down."""

import asyncio
import email
import email.policy
import json
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.smtp import SMTP, AuthResult

SECRET = "hunter2hunter2"


class MailServer:
    """It refuses connections until `start`, and any address that begins with `nobody`."""

    def __init__(self):
        self.mails, self.logins = [], []
        self._socket = socket.socket()
        self._socket.bind(("127.0.0.1", 0))
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._server = None

    def url(self, to="ih@example.org", password=SECRET):
        port = self._socket.getsockname()[1]
        return f"mailto://me:{password}@127.0.0.1:{port}?from=noise@example.org&to={to}&format=text"

    def bodies(self):
        return [mail.get_content().strip() for mail in self.mails]

    def start(self):
        def session():
            return SMTP(self, hostname="test", authenticator=self._login, auth_require_tls=False)

        opening = self._loop.create_server(session, sock=self._socket)
        self._server = asyncio.run_coroutine_threadsafe(opening, self._loop).result()

    def _login(self, server, session, envelope, mechanism, given):
        self.logins.append(given.password.decode())
        return AuthResult(success=given.password.decode() == SECRET, handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        async def close():
            if self._server:
                self._server.close()
            for task in asyncio.all_tasks() - {asyncio.current_task()}:
                task.cancel()
            await asyncio.sleep(0)

        asyncio.run_coroutine_threadsafe(close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        self._socket.close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.refuses(body["message"]):
            self.server.refusals += 1
            # urllib3 warns of a malformed header, with the URL.
            self.wfile.write(
                f"HTTP/1.0 400 See {self.path}\r\nno header\r\n\r\n{self.path}".encode()
            )
            return
        self.server.posts.append(body)
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def web_server():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.posts, server.refusals, server.refuses = [], 0, lambda message: False
        server.url = f"json://127.0.0.1:{server.server_port}/{SECRET}"
        server.messages = lambda: [post["message"] for post in server.posts]
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def frozen_server():
    """The URL of a server that accepts connections and never answers."""
    with socket.create_server(("127.0.0.1", 0), backlog=50) as listener:
        yield f"json://127.0.0.1:{listener.getsockname()[1]}/{SECRET}?rto=80"

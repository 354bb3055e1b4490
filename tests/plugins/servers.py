"""A real Mosquitto and a real PostgreSQL on loopback, each in a folder of its own."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support import ROOT, program, wait_for

CONTRIB = ROOT / "contrib" / "mosquitto"
PASSWORD = "correct horse battery"
USERS = ("camp-1", "camp-2", "collector", "collector-2", "viewer")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def toml(name, keys):
    """A table whose values are texts, numbers and booleans."""
    lines = [f"{key} = {str(v).lower() if type(v) is bool else repr(v)}" for key, v in keys.items()]
    return "\n".join([f"[{name}]", *lines, ""])


def make_certificate(folder, *arguments):
    program("openssl")
    subprocess.run(["sh", CONTRIB / "make-certificate", *arguments], cwd=folder, check=True)


class Mosquitto:
    """The configuration in contrib, with only its paths and ports changed.

    `plain` is instead a broker without TLS or logins.
    """

    def __init__(self, folder, *, plain=False, users=USERS):
        self._program = program("mosquitto")
        self.folder, self.plain = Path(folder), plain
        self.folder.mkdir(exist_ok=True)
        self.port, self.certificate_port = free_port(), free_port()
        self.process = None
        settings = f"allow_anonymous true\nlistener {self.port} 127.0.0.1\n"
        if not plain:
            settings = self._secure(users)
        # As root, Mosquitto would otherwise become a user that cannot read the folder.
        ours = f"user {getpass.getuser()}\npersistence_location {self.folder}/\n"
        (self.folder / "mosquitto.conf").write_text(ours + settings)

    def _secure(self, users):
        make_certificate(self.folder, "broker", "127.0.0.1")
        shutil.copy(CONTRIB / "acl", self.folder)
        (self.folder / "password").write_text(f"{PASSWORD}\n")
        passwords = self.folder / "passwords"
        passwords.write_text("".join(f"{user}:{PASSWORD}\n" for user in users))
        subprocess.run([program("mosquitto_passwd", "mosquitto"), "-U", passwords], check=True)
        return (
            (CONTRIB / "railnoised.conf")
            .read_text()
            .replace("/etc/mosquitto/railnoised", str(self.folder))
            .replace("listener 8883", f"listener {self.port} 127.0.0.1")
            .replace("listener 8884", f"listener {self.certificate_port} 127.0.0.1")
        )

    def keys(self, **changes):
        """The keys that log in to it. None removes one."""
        keys = {"url": f"mqtt://127.0.0.1:{self.port}"}
        if not self.plain:
            keys = {
                "url": f"mqtts://127.0.0.1:{self.port}",
                "ca_file": str(self.folder / "ca.crt"),
                "password_file": str(self.folder / "password"),
            }
        return {key: value for key, value in (keys | changes).items() if value is not None}

    def client(self, name, user, *arguments):
        """The command line of mosquitto_sub or mosquitto_pub."""
        login = ["--cafile", str(self.folder / "ca.crt"), "-u", user, "-P", PASSWORD]
        address = ["-h", "127.0.0.1", "-p", str(self.port)]
        return [program(name, "mosquitto-clients"), *address, *login * (not self.plain), *arguments]

    def publish(self, user, topic, payload, *arguments):
        command = self.client("mosquitto_pub", user, "-q", "1", "-t", topic, "-s", *arguments)
        subprocess.run(command, input=payload, check=True, timeout=60, capture_output=True)

    def start(self):
        log = self.folder / "log"
        with log.open("w") as output:
            command = [self._program, "-c", self.folder / "mosquitto.conf"]
            self.process = subprocess.Popen(command, stderr=output)
        wait_for(lambda: "running" in log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()

    def stop(self, how=signal.SIGKILL):
        self.process.send_signal(how)
        self.process.wait()

    def wipe(self):
        (self.folder / "mosquitto.db").unlink(missing_ok=True)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class Postgres:
    def __init__(self, folder, programs, durable):
        self._folder, self._programs, self._durable = folder, programs, durable
        self._port, self._databases = free_port(), 0
        self._as = {"cwd": folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            shutil.chown(folder, "nobody")
            self._as["user"] = "nobody"
        command = [programs / "initdb", "-D", folder, "-U", "tester", "-A", "trust", "-N"]
        command += ["-E", "UTF8", "--locale", "C"]
        subprocess.run(command, check=True, capture_output=True, **self._as)

    def url(self, database="postgres"):
        return f"postgresql://tester@127.0.0.1:{self._port}/{database}"

    def new_database(self):
        self._databases += 1
        query(self.url(), f"CREATE DATABASE fleet{self._databases}")
        return self.url(f"fleet{self._databases}")

    def start(self):
        command = [self._programs / "postgres", "-D", self._folder, "-h", "127.0.0.1", "-k", ""]
        command += ["-p", str(self._port), *["-F"] * (not self._durable)]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL, **self._as)
        ready = [self._programs / "pg_isready", "-q", "-d", self.url()]
        wait_for(lambda: subprocess.run(ready).returncode == 0, what="PostgreSQL")

    def stop(self):
        """As in a crash: without a checkpoint."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()


@contextmanager
def running_postgres(*, durable=False):
    pytest.importorskip("psycopg")
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/postgres"))
    if not found:
        pytest.skip("PostgreSQL is not installed (Debian: postgresql)")
    # Not under pytest's own folder, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="railnoised-postgres-") as folder:
        server = Postgres(folder, found[-1].parent, durable)
        server.start()
        try:
            yield server
        finally:
            server.stop()


def query(url, statement, given=None):
    import psycopg

    with psycopg.connect(url, autocommit=True) as database:
        cursor = database.execute(statement, given)
        return cursor.fetchall() if cursor.description else None

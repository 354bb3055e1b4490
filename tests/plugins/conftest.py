import socket

import pytest

from tests.plugins.servers import Mosquitto, running_postgres


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as server:
        yield server


@pytest.fixture
def closed_port():
    """A port that refuses connections, held so that nothing else can come to serve it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(params=["records", "postgres"])
def place(request, tmp_path):
    """The collector's keys for each kind of store."""
    if request.param == "records":
        return {"records": str(tmp_path / "stations")}
    return {"postgres": request.getfixturevalue("postgres").new_database()}

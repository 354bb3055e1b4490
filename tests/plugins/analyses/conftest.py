import shutil
from pathlib import Path

import pytest

from railnoised import RecordWriter
from tests.plugins.analyses.roadside import START, Feed, add_vehicle
from tests.support import cli_json


@pytest.fixture(scope="session")
def captured_road(tmp_path_factory):
    path = tmp_path_factory.mktemp("road") / "road.db"
    with RecordWriter(path) as writer:
        add_vehicle(writer, START, height=0.6, speed=25)
        add_vehicle(writer, START + 60, height=1.0, speed=28, wind=5)
        add_vehicle(writer, START + 120, height=2.0, speed=22)
        Feed(writer).follow()
    return path, [each["id"] for each in cli_json("pass-bys", "list", path)]


@pytest.fixture
def road(captured_road, tmp_path):
    """A record, and the ids of its three pass-bys: a car, one in the wind, and a truck."""
    return Path(shutil.copy(captured_road[0], tmp_path)), *captured_road[1]

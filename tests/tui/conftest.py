import shutil

import pytest

from tests.tui.bunkhouse import make_record


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("bunkhouse") / "bunkhouse-3.db"
    make_record(path)
    return path


@pytest.fixture
def record(original, tmp_path, monkeypatch):
    """A copy that a test may add to."""
    monkeypatch.delenv("NO_COLOR", raising=False)
    return shutil.copy(original, tmp_path / original.name)

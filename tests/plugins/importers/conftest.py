from zoneinfo import ZoneInfo

import pytest


@pytest.fixture(autouse=True)
def machine_in_utc(monkeypatch):
    monkeypatch.setattr("tzlocal.get_localzone", lambda: ZoneInfo("UTC"))

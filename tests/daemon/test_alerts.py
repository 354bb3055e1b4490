"""Each alert is raised once and cleared once, by the real daemon."""

import signal

import pytest

from tests.daemon import logged
from tests.daemon.plugins import installed
from tests.support import cli, cli_json, daemon, wait_for

# The waits for calm are minutes long, so this plugin shortens them from inside the daemon.
SOURCE = """
import itertools
from railnoised.daemon import alert_conditions
from railnoised.daemon.runners import watch

alert_conditions.CALM_SECONDS = 3
watch._RELIEF_SECONDS = watch._SHORTEST_PAUSE = watch._LONGEST_PAUSE = 1


class Playing(Driver):
    levels: list[float]
    overloads: list[int] = []

    async def readings(self, session):
        for n, level in enumerate(itertools.chain(self.levels, itertools.repeat(35))):
            await session.next_second()
            flags = Flag.OVERLOAD if n in self.overloads else Flag.NONE
            yield Reading({"LAeq": level}, duration=1, flags=flags)
"""
INSTRUMENTS = {
    "loud": 'driver = "playing"\nlevels = [105, 108]\noverloads = [0, 1]',
    "calibrated": f'driver = "playing"\nlevels = {[35] + [114] * 12}',
}
WATCHES = [f'[[watch]]\nrule = "sleeping-quarters"\ninstrument = "{name}"' for name in INSTRUMENTS]
LOUD = "watch:sleeping-quarters on loud"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alerts")
    path = logged.station(folder, INSTRUMENTS, "[station]\nlow_disk_days = 1e9", *WATCHES)
    with daemon(path, env=installed(folder, SOURCE, drivers={"playing": "Playing"})) as process:
        wait_for(lambda: logged.alerts(path, "disk"))
        logged.station(folder, INSTRUMENTS, "[station]\nlow_disk_days = 0", *WATCHES)
        process.send_signal(signal.SIGHUP)
        wait_for(lambda: logged.alerts(path, LOUD))
        assert LOUD in [each["key"] for each in cli_json("status", folder / "station.db")["alerts"]]
        thunder = ("exclude", "--from", "-5m", "--instrument", "loud", "--author", "x")
        assert cli("mark", folder / "station.db", *thunder).exit_code == 0
        wait_for(lambda: all(len(logged.alerts(path, key)) > 1 for key in (LOUD, "disk")))
        wait_for(lambda: logged.events(path, "tone"))
    return path


@pytest.mark.parametrize("key", [LOUD, "disk", "overload:loud"])
def test_an_alert_is_raised_once_and_cleared_once(path, key):
    assert logged.alerts(path, key) == ["alert", "alert-cleared"]


def test_a_tone_raises_no_alert(path):
    (tone,) = logged.events(path, "tone")
    assert (tone.instrument, tone.data) == ("calibrated", {"level": 114})
    assert not logged.events(path, "alert", instrument="calibrated")

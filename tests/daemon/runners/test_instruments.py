"""Instruments that fail under the real daemon cost only their own seconds."""

import random
from contextlib import ExitStack

from railnoised import Span
from railnoised_drivers.nmea_wind.emulator import NmeaEmulator
from railnoised_drivers.nti_xl2.emulator import Xl2Emulator
from tests.daemon import logged
from tests.daemon.plugins import installed
from tests.support import cli_json, daemon, wait_for

FAILING = ("absent", "hangs", "rubbish", "unplugged")


class Garbling(NmeaEmulator):
    """While `garbled`, it looks as it would at the wrong baud rate."""

    garbled = False

    async def talk(self, link):
        write, chance = link.write, random.Random(1)
        link.write = lambda data: write(chance.randbytes(300) if self.garbled else data)
        await super().talk(link)


def test_each_outage_and_recovery_is_logged_once_and_others_lose_nothing(tmp_path):
    with ExitStack() as stack:
        kinds = dict.fromkeys(FAILING, NmeaEmulator) | {
            "unplugged": Xl2Emulator,
            "rubbish": Garbling,
        }
        fakes = {n: stack.enter_context(kind(port=tmp_path / n)) for n, kind in kinds.items()}
        drivers = {NmeaEmulator: "nmea-wind", Garbling: "nmea-wind", Xl2Emulator: "nti-xl2"}
        keys = {
            name: f'driver = "{drivers[kind]}"\nport = "{fakes[name].port}"\ndeadline = 5'
            for name, kind in kinds.items()
        }
        path = logged.station(tmp_path, keys | {"steady": 'driver = "counting"'})
        fakes["absent"].unplug()
        env = installed(tmp_path, logged.STEADY, drivers={"counting": "Counting"})
        process = stack.enter_context(daemon(path, env=env))
        wait_for(lambda: all(len(logged.rows(path, name)) for name in FAILING[1:]))

        fakes["hangs"].silent = fakes["rubbish"].garbled = True
        fakes["unplugged"].unplug()
        wait_for(lambda: all(logged.alerts(path, f"silent:{name}") for name in FAILING))
        status = cli_json("status", tmp_path / "station.db")
        assert [each["state"] for each in status["instruments"]] == ["silent"] * 4 + ["logging"]
        assert "does not exist" in status["instruments"][0]["problem"]

        fakes["hangs"].silent = fakes["rubbish"].garbled = False
        fakes["absent"].plug_in()
        fakes["unplugged"].plug_in()
        wait_for(lambda: all(len(logged.alerts(path, f"silent:{name}")) > 1 for name in FAILING))
        logged.more_rows(path, "unplugged", 1)

    for name in FAILING:
        story = logged.events(path, "outage", "recovery", instrument=name)
        assert [event.kind for event in story] == ["outage", "recovery"]
        assert logged.alerts(path, f"silent:{name}") == ["alert", "alert-cleared"]
        assert process.log.read_text().count(f"{name} is not logging") == 1
        # Nothing is stored for the time that it was away.
        away = Span(story[0].time + 2, story[1].time - 2)
        assert away.seconds > 0
        assert not len(logged.rows(path, name).during(away))
        logged.assert_holes_explained(path, name)
    logged.assert_counted(logged.rows(path, "steady"))
    assert "Traceback" not in process.log.read_text()

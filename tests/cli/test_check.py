import asyncio
import itertools
import re
import threading
import tomllib

import pytest

from railnoised import Driver, Flag, Idle, Reading, Series
from railnoised.cli.instrument_entry import entry
from railnoised.cli.station.probe import Probe
from railnoised.links.transcript import parse_transcript
from railnoised.plugin.registry import Registry
from railnoised.testing import Emulator, replay
from railnoised_drivers.bk_2245.emulator import Bk2245Emulator
from railnoised_drivers.nmea_wind.emulator import NmeaEmulator
from railnoised_drivers.nti_xl2.driver import Xl2
from railnoised_drivers.nti_xl2.emulator import Xl2Emulator
from tests.support import cli, daemon, refusal


def station(folder, **instruments):
    lines = [line for name, (kind, keys) in instruments.items() for line in entry(name, kind, keys)]
    (folder / "station.toml").write_text("\n".join(lines))
    return folder / "station.toml"


def test_each_instrument_shows_a_reading_and_the_capture_replays(tmp_path):
    levels = {"LAeq": 61.25, "LCpeak": 140.5}
    meter = Xl2Emulator([Reading({**levels, "LZeq_1000": 50}, flags=Flag.OVERLOAD)], port="tcp")
    meter.password = "open sesame"
    meter.state["INIT:STAT"] = "RUNNING"
    with meter, NmeaEmulator(itertools.repeat({"wind_speed": 3.5}), speed=10) as mast:
        bedside = {"port": meter.port, "password": meter.password, "bands": True}
        path = station(tmp_path, bedside=("nti-xl2", bedside), mast=("nmea-wind", mast.options()))
        result = cli("check", path, "--capture", tmp_path / "exchange.txt")
    assert result.exit_code == 0, result.output
    assert result.stdout.splitlines() == [
        "bedside (nti-xl2): NTi Audio XL2 serial EMULATED",
        "  LAeq 61.25 dB, LCpeak 140.5 dB, 1 band",
        "  flagged: overload",
        "mast (nmea-wind): NMEA 0183 sensor",
        "  wind_speed 3.5 m/s, wind_gust 3.5 m/s",
    ]
    assert not (tmp_path / "station.db").exists()
    assert "sesame" not in (tmp_path / "exchange.txt").read_text()
    driver = Xl2(port="any", password="PASSWORD", bands=True)
    (reading,) = replay(driver, tmp_path / "exchange.txt", "bedside").readings
    assert reading.values == {**levels, "LZeq_1000": 50}


def test_the_keys_in_a_captures_heading_replay_it(tmp_path):
    meter = Bk2245Emulator(itertools.repeat({"LAeq": 61.25}), speed=10)
    meter.password = "open & sesame"
    with meter:
        path = station(tmp_path, meter=("bk-2245", meter.options()))
        assert cli("check", path, "--capture", tmp_path / "out.txt").exit_code == 0
    text = (tmp_path / "out.txt").read_text()
    keys = tomllib.loads("\n".join(re.findall(r"(?m)^# (\w+ = .*)", text)))
    driver = Registry().load("driver", keys.pop("driver")).parse(keys, "The heading")
    assert replay(driver, text).values("LAeq")[0] == 61.25


@pytest.mark.parametrize("name", ["benetech-gm1356", "uni-t-ut353bt"])
def test_a_capture_of_packets_replays(name, tmp_path):
    driver = Registry().load("driver", name)
    with driver.emulator()({"LAeq": 50.5 + n} for n in itertools.count()) as meter:
        path = station(tmp_path, meter=(name, meter.options()))
        result = cli("check", path, "--for", "0.5s", "--capture", tmp_path / "out.txt")
    levels = replay(driver(), tmp_path / "out.txt").values("LAeq")
    assert levels[:2] == [50.5, 51.5]
    assert f"LAeq {levels[-1]} dB" in result.stdout


def test_a_capture_claims_only_what_it_saved(tmp_path):
    out, gone = tmp_path / "out.txt", ("nti-xl2", {"port": "absent"})
    with NmeaEmulator(speed=10) as mast:
        path = station(
            tmp_path, yard=("simulator", {}), gone=gone, mast=("nmea-wind", mast.options())
        )
        said = cli("check", path, "--instrument", "yard", "--capture", out).stderr
        assert "Nothing was captured from yard" in said and "saved" not in said
        assert not out.exists()
        said = cli("check", path, "--capture", out).stderr
    assert "The exchange with mast is saved" in said and "Nothing was captured from gone" in said
    before = out.read_text()
    assert re.findall(r"(?m)^\[.*", before) == ["[mast]"]
    assert "was not written" in cli("check", path, "--instrument", "gone", "--capture", out).stderr
    assert out.read_text() == before
    assert "is not a file" in refusal("check", path, "--capture", tmp_path)


def test_a_password_that_is_echoed_in_pieces_is_masked(tmp_path):
    class Echo(Emulator):
        async def talk(self, link):
            for byte in await link.read_until():
                await link.write(bytes([byte]))
                await asyncio.sleep(0.01)

    with Echo(port="tcp") as echo:
        path = station(tmp_path, meter=("nti-xl2", {"port": echo.port, "password": "sesame"}))
        cli("check", path, "--capture", tmp_path / "out.txt")
    passages = parse_transcript((tmp_path / "out.txt").read_text())
    assert b"".join(each.data for each in passages) == b"PASSWORD\r\n" * 2


def test_a_flag_on_only_some_readings_is_counted(tmp_path, monkeypatch):
    async def readings(self, session):
        for channel, flags in (("1", Flag.ESTIMATED), ("2", Flag.NONE), ("1", Flag.NONE)):
            yield Reading({"LAeq": 50}, channel=channel, flags=flags | Flag.UNDER_RANGE)

    monkeypatch.setattr(Xl2, "readings", readings)
    result = cli("check", station(tmp_path, meter=("nti-xl2", {"port": "any"})))
    assert result.stdout.endswith("flagged: under_range, estimated (1 of 3 readings)\n")


@pytest.mark.parametrize(
    ("report", "shown"),
    [
        (Idle(), "alive, with nothing to report"),
        (Idle("The badge is not seated."), "The badge is not seated."),
        (
            Series.of([86400, 86460], 60, {"LAeq": [80, 81]}, channel="7"),
            "dock.7: 2 rows from 1970-01-0",
        ),
    ],
)
def test_a_dock_is_shown_and_never_told_to_erase(report, shown, tmp_path, monkeypatch):
    async def readings(self, session):
        assert not await session.commit()
        yield report

    monkeypatch.setattr(Xl2, "readings", readings)
    result = cli("check", station(tmp_path, dock=("nti-xl2", {"port": "any"})))
    assert result.exit_code == 0, result.output
    assert result.stdout.startswith(f"dock (nti-xl2)\n  {shown}")


def test_a_missing_port_is_one_sentence(tmp_path):
    path = station(tmp_path, bedside=("nti-xl2", {"port": str(tmp_path / "absent")}))
    result = cli("check", path)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith(f"Error: bedside: {tmp_path}/absent does not exist; check")
    assert result.stderr.count("\n") == 1


def test_a_failing_instrument_does_not_hide_the_others(tmp_path):
    with NmeaEmulator(port=tmp_path / "mast", speed=10):
        path = station(
            tmp_path, gone=("nmea-wind", {"port": "absent"}), mast=("nmea-wind", {"port": "mast"})
        )
        result = cli("check", path)
        assert cli("check", path, "--instrument", "mast").exit_code == 0
    assert result.exit_code == 2
    assert "wind_speed" in result.stdout
    assert "gone: absent does not exist" in result.stderr


def test_silence_is_named(tmp_path):
    with NmeaEmulator(itertools.repeat({}), speed=50) as mast:
        mast.silent = True
        path = station(tmp_path, mast=("nmea-wind", {"port": mast.port, "deadline": 0.2}))
        assert "Nothing came in 0.2 s" in refusal("check", path)


def test_bad_input_is_refused_before_any_instrument_is_touched(tmp_path):
    path = station(tmp_path, bedside=("simulator", {}))
    before = path.read_text()
    assert "is not a transcript" in refusal("check", path, "--capture", path)
    assert path.read_text() == before
    assert "did you mean 'bedside'?" in refusal("check", path, "--instrument", "bedsid")
    (tmp_path / "station.db").write_text("a letter")
    assert "station.db" in refusal("check", path)
    assert "did you mean 'nti-xl2'?" in refusal("check", station(tmp_path, a=("nti-x12", {})))
    bad_port = station(tmp_path, a=("nti-xl2", {"port": "tcp://127.0.0.1"}))
    assert "tcp://HOST:PORT" in refusal("check", bad_port)


def test_the_instruments_of_a_running_daemon_are_left_alone(tmp_path):
    path = station(tmp_path, bedside=("nti-xl2", {"port": "absent"}))
    with daemon(path):
        result = cli("check", path)
        assert "stop it to capture" in refusal("check", path, "--capture", tmp_path / "out.txt")
    assert result.exit_code == 0
    assert "left alone" in result.stdout


async def probed(readings, tmp_path, deadline=30, grace=60):
    driver = type("Outside", (Driver,), {"readings": readings})(deadline=deadline)
    result = Probe("outside", driver, tmp_path / "none.db", seconds=0, capture=False, grace=grace)
    await result.wait()
    return result


async def test_every_channel_is_shown(tmp_path):
    async def readings(self, session):
        for channel in itertools.cycle("123"):
            yield Reading({"LAeq": 500}, channel=channel)

    result = await probed(readings, tmp_path)
    assert (list(result.latest), result.flagged) == (["1", "2", "3"], {Flag.IMPLAUSIBLE: 4})


async def test_a_drivers_fault_is_a_sentence(tmp_path):
    async def readings(self, session):
        yield Reading({"LAeq": 1 / 0})

    assert "has a fault (ZeroDivisionError" in (await probed(readings, tmp_path)).problem


async def test_bytes_that_make_no_reading_are_told_from_silence(tmp_path):
    async def listen(session):
        await (await session.open(mast.port)).read()

    async def readings(self, session):
        listening = asyncio.create_task(listen(session))
        try:
            await asyncio.Event().wait()
        finally:
            await listening  # the deadline cannot end the trial before the bytes have come
        yield Reading({})

    with NmeaEmulator(speed=50) as mast:
        result = await probed(readings, tmp_path, deadline=0.05)
    assert re.match(r"[1-9]\d* bytes came in 0.05 s, but no reading", result.problem)


async def test_a_driver_that_blocks_is_given_up(tmp_path):
    release = threading.Event()

    async def readings(self, session):
        release.wait()
        yield Reading({})

    result = await probed(readings, tmp_path, deadline=0.05, grace=0)
    release.set()
    assert "hangs in a blocking call" in result.problem

import asyncio
import json

import numpy as np
import pytest

from railnoised import InstrumentError, Reading, Record, Session
from railnoised.commands import load_station
from tests.drivers.microphone.card import RATE, plug_in, tone
from tests.support import cli, cli_json, refusal


@pytest.fixture
def station(tmp_path):
    def write(keys=""):
        path = tmp_path / "site.toml"
        path.write_text(f'[instruments.mic]\ndriver = "microphone"\nrate = {RATE}\n{keys}')
        return path

    return write


def marks(path):
    with Record(path.with_suffix(".db")) as record:
        return record.marks()


def first_level(path):
    async def read():
        session = Session("mic", record_path=path.with_suffix(".db"))
        try:
            async for report in load_station(path).instruments["mic"].plugin.readings(session):
                if isinstance(report, Reading):
                    return report.values["LCeq"]
        finally:
            await session.close()

    return asyncio.run(read())


@pytest.mark.parametrize(("level", "hertz"), [(94, 1000), (114, 1000), (124, 250)])
def test_a_calibrated_input_reads_in_decibels(monkeypatch, station, level, hertz):
    path = station()
    plug_in(monkeypatch, lambda t: [tone(t, -30, hertz) * (t > 3.3) + tone(t, -70, 60)])
    with pytest.raises(
        InstrumentError, match=r"No calibration is stored for mic.*railnoised calibrate"
    ):
        first_level(path)
    result = cli("calibrate", path, "--level", level, "--author", "A. Inspector")
    assert result.stdout.startswith(f"mic: set to {level} dB; full scale is ")
    (mark,) = marks(path)
    assert (mark.kind, mark.level, mark.instrument) == ("calibration", level, "mic")
    assert mark.facts["full_scale"] == pytest.approx(level + 30, abs=0.011)
    assert (mark.author, mark.span.seconds) == ("A. Inspector", 5)

    plug_in(monkeypatch, lambda t: [tone(t, -55)])
    assert first_level(path) == pytest.approx(level - 25, abs=0.02)
    with pytest.raises(InstrumentError, match="No calibration"):
        first_level(station('device = "another card"'))


def test_an_array_is_calibrated_as_the_calibrator_moves_along(monkeypatch, station):
    def sound(t):
        # Each microphone also hears the tone that leaks from the other's coupler.
        return [tone(t, np.where(t < 7, -30, -65)), tone(t, np.where(t < 15, -66, -31.5))]

    plug_in(monkeypatch, sound)
    results = cli_json("calibrate", station("channels = 2"))
    assert [(each["instrument"], each["full_scale"]) for each in results] == [
        ("mic.1", 124),
        ("mic.2", 125.5),
    ]


def test_drift_is_marked_before_it_is_adjusted(monkeypatch, station):
    path = station("full_scale = 124")
    plug_in(monkeypatch, lambda t: [tone(t, -29.4)])
    assert json.loads(cli("calibrate", path, "--check", "--json").stdout) == [
        {"instrument": "mic", "calibrator": 94, "found": 94.6, "adjusted": False, "full_scale": 124}
    ]
    assert first_level(path) == pytest.approx(94.6, abs=0.01)
    assert "read 94.60 dB (+0.60), set to 94 dB" in cli("calibrate", path).stdout
    checked, found, adjusted = marks(path)
    assert [checked.level, found.level, adjusted.level] == [94.6, 94.6, 94]
    assert found.end == adjusted.start
    assert first_level(path) == pytest.approx(94, abs=0.01)


def test_the_wrong_switch_on_the_calibrator_is_caught(monkeypatch, station):
    path = station("full_scale = 124")
    plug_in(monkeypatch, lambda t: [tone(t, -10)])
    assert "reads 114.0 dB, not 94" in refusal("calibrate", path)
    assert marks(path) == []
    assert cli_json("calibrate", path, "--force")[0]["full_scale"] == 104


HISS = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("sound", "reason"),
    [
        (lambda t: tone(t, -30 + 0.1 * t), "unsteady by 0.4 dB"),
        (lambda t: tone(t, -30 + 0.5 * np.sin(4 * np.pi * t)), "unsteady"),
        (lambda t: tone(t) + HISS.normal(0, 0.004, len(t)), "not a pure tone"),
        (lambda t: tone(t, hertz=60), "neither 1 kHz nor 250 Hz"),
        (lambda t: np.clip(tone(t, 0), -1, 1), "turn the gain down"),
        (lambda t: tone(t, -90), "too faint"),
        (lambda t: 0 * t, "digital silence"),
    ],
)
def test_what_is_no_steady_tone_is_refused(monkeypatch, station, sound, reason):
    plug_in(monkeypatch, lambda t: [sound(t)])
    assert reason in refusal("calibrate", station(), "--wait", "8s")
    assert marks(station()) == []


@pytest.mark.parametrize(
    ("keys", "arguments", "reason"),
    [
        ("channels = 2", ["--instrument", "mic.3"], "no microphone 'mic.3'"),
        ('[instruments.other]\ndriver = "microphone"', [], "choose from mic, other"),
        ("", ["--check"], "no calibration to check"),
        ("", ["--level", "nan"], "--level 94 or 114"),
    ],
)
def test_bad_usage(station, keys, arguments, reason):
    assert reason in refusal("calibrate", station(keys), *arguments)

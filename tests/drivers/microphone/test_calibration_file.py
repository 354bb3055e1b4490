import asyncio
from contextlib import aclosing

import numpy as np
import pytest

from railnoised import Flag, InputError, InstrumentError, Reading, Session
from railnoised.acoustics.meter import Meter
from railnoised.commands import load_station
from railnoised.testing import fuzz_function
from railnoised_drivers.microphone.calibration_file import parse, read_calibration_file
from tests.drivers.microphone.card import RATE, microphone, plug_in, tone
from tests.support import cli_json

HEADING = '"Sens Factor =-0.250dB, AGain =18dB, SERNO: 7000000"\n'
TABLE = "10.054\t-4.5\n100.0\t-2.5\n1000.0\t0.5\n4000.0\t3.5\n20000.0\t3.5\n"
FILE = HEADING + TABLE
RESPONSE = ((10.054, -4.5), (100, -2.5), (1000, 0.5), (4000, 3.5), (20000, 3.5))
UMIK = "Umik-1  Gain: 18dB: USB Audio (hw:1,0)"


@pytest.mark.parametrize(
    "saved",
    [
        FILE.replace("\n", "\r\n").encode(),
        FILE.encode("utf-8-sig"),
        FILE.encode("utf-16"),
        (HEADING + '"Auto-generated 90-degree calibration file"\n* a\n; 5 b\n\n' + TABLE).encode(),
        (HEADING + "Hz,dB\n" + TABLE.replace("\t", ", ")).encode(),
        (HEADING + TABLE.replace("\t", "   ").replace("\n", " 12.0\n")).encode(),
        FILE.replace("\t", ";").replace(".", ",").replace("-", "\N{MINUS SIGN}").encode(),
        FILE.replace("\t", " ").replace(".", ",").replace(", AGain =18dB", "").encode(),
        FILE.replace("000.0", ",000.0").encode(),
    ],
)
def test_a_file_as_people_save_it(saved):
    file = parse(saved)
    assert (file.response, file.serial) == (RESPONSE, "7000000")
    assert file.estimated_full_scale(UMIK) == 124.25


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (FILE[: FILE.index("4000")], "cut short"),
        (FILE.replace("100.0\t-2.5", "100.0"), "line 3, not Hz and dB"),
        (FILE.replace("100.0", "#N/A"), "line 3, not Hz and dB"),
        (FILE.replace("100.0", "9.0"), "line 3, but the frequencies must rise"),
        (FILE.replace("-2.5", "85.0"), "within 30 dB"),
        (FILE.replace("\t", ",").replace(".", ","), "line 2, not Hz and dB"),
        (None, "cannot be read"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, complaint):
    if text:
        (tmp_path / "mic.txt").write_text(text)
    with pytest.raises(InstrumentError, match=rf"mic\.txt.*{complaint}"):
        read_calibration_file(tmp_path / "mic.txt")


@pytest.mark.parametrize(
    ("heading", "card", "scale"),
    [
        (HEADING, "UMIK-1", 124.25),
        (HEADING, "Umik-1  Gain: 12dB", 130.25),
        (HEADING, "pulse", None),
        (HEADING.replace("7000000", "8100001"), UMIK, None),
        ("*1000Hz -40.3\n", UMIK, None),
    ],
)
def test_only_a_umik_1_has_an_estimate(heading, card, scale):
    assert parse((heading + TABLE).encode()).estimated_full_scale(card) == scale


@pytest.mark.parametrize("rate", [44100, 48000])
@pytest.mark.parametrize(
    ("hertz", "error"), [(20, -4.4), (100, -3), (1000, 0), (2000, 1.5), (8000, 3)]
)
def test_the_response_is_subtracted_from_levels_and_bands(rate, hertz, error):
    samples, levels = tone(np.arange(3 * rate) / rate, hertz=hertz), []
    for response in (None, RESPONSE):
        meter = Meter(rate, 120, bands=True, response=response)
        for second in np.split(samples, 3):
            meter.feed(second)
            values = meter.read().values
        levels.append([values[name] for name in ("LAeq", "LZeq", "LCpeak", f"LZeq_{hertz}")])
    assert np.subtract(*levels) == pytest.approx(error, abs=0.05)


def test_a_flat_response_moves_no_click_and_hides_no_clipping():
    samples, found = np.zeros(2 * RATE), []
    samples[RATE - 4 : RATE - 1] = 1
    for response in (None, [(10, 2), (20000, 2)]):
        meter = Meter(RATE, 120, response=response)
        meter.feed(samples[:RATE])
        found.append(meter.read())
    assert found[1].values == pytest.approx(found[0].values, abs=0.001) and found[1].overload


@pytest.fixture
def station(tmp_path):
    (tmp_path / "umik.txt").write_text(FILE)
    keys = f'driver = "microphone"\nrate = {RATE}\ncalibration_file = "umik.txt"\n'
    (tmp_path / "site.toml").write_text(f"[instruments.mic]\n{keys}")
    return tmp_path / "site.toml"


def logged(station):
    async def read():
        session = Session("mic", record_path=station.with_suffix(".db"))
        driver, reports = load_station(station).instruments["mic"].plugin, []
        async with aclosing(driver.readings(session)) as readings:
            while not reports or not isinstance(reports[-1], Reading):
                reports.append(await anext(readings))
        await session.close()
        return round(reports[-1].values["LZeq"], 1), reports[-1].flags, reports[0].settings

    return asyncio.run(read())


def test_levels_are_estimates_until_this_microphone_is_calibrated(monkeypatch, station):
    plug_in(monkeypatch, lambda t: [tone(t, -30.25)], name=UMIK)
    level, flags, settings = logged(station)
    assert (level, flags, settings["estimated"]) == (94, Flag.ESTIMATED, ["mic"])
    assert settings["calibration_files"]["mic"]["serial"] == "7000000"

    # The estimate is no earlier calibration, so being 5 dB off is neither a drift nor refused.
    plug_in(monkeypatch, lambda t: [tone(t, -25)], name=UMIK)
    (result,) = cli_json("calibrate", station)
    assert (result["found"], result["full_scale"]) == (None, pytest.approx(119, abs=0.02))
    plug_in(monkeypatch, lambda t: [tone(t, -25, 4000)], name=UMIK)
    assert logged(station)[:2] == (91, Flag.NONE)

    station.with_name("umik.txt").write_text(FILE.replace("7000000", "7000001"))
    assert logged(station)[1] == Flag.ESTIMATED


def test_another_card_gets_no_estimate(monkeypatch, station):
    plug_in(monkeypatch, lambda t: [tone(t)], name="default")
    with pytest.raises(InstrumentError, match=r"No calibration is stored.*UMIK-1"):
        logged(station)
    station.write_text(station.read_text() + "full_scale = 120")
    assert logged(station)[:2] == (94, Flag.NONE)


def test_each_channel_needs_a_file_of_its_own():
    with pytest.raises(InputError, match="must list 2 files"):
        microphone(channels=2, calibration_file="one.txt")


def test_arbitrary_bytes():
    fuzz_function(parse, [FILE.encode(), FILE.replace("\t", ",").encode()], rounds=2000)

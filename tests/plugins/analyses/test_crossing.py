import json
import math

import pytest

from railnoised_plugins.analyses.crossing import Site, crossing, fit_drop_off
from tests.support import cli, cli_json, refusal

PAPER = (
    *("--level", "96dBA", "--measured-at", "100ft", "--horn-height", "15ft", "--setback", "30ft"),
    *("--microphone-height", "4ft", "--train-speed", "50mph", "--vehicle-speed", "30mph"),
)


def test_the_papers_example():
    found = cli_json("crossing", *PAPER, "--k", 1.18, "--times", "10,5")
    assert round(found["sound_power"], 1) == 139.0
    assert [round(each["outside"], 1) for each in found["times"][:3]] == [70.7, 77.5, 81.0]
    stop = found["stopping"]
    assert (stop["seconds"], round(stop["vehicle"] / 0.3048)) == (3.45, 152)
    assert stop["inside"] == [pytest.approx(e, abs=0.05) for e in ([44, 50], [64, 69], [74, 80])]
    # 44 ft/s for 1.5 s, then 44^2 / (2 x 0.7 x 32.17) to brake.
    assert found["last_chance"]["vehicle"] / 0.3048 == pytest.approx(66 + 43, abs=0.1)
    assert "gives 90.2 dB(A) where 96.0 was measured" in found["notes"][0]


def test_the_table_and_the_report(tmp_path):
    printed = cli("crossing", "--k", 1.18, "--report", tmp_path / "crossing.html").stdout
    assert "3.45 * 152 253 81.0 44 to 50" in " ".join(printed.split())
    assert "<svg" in (tmp_path / "crossing.html").read_text()


@pytest.mark.parametrize(("drop_off", "k"), [(5, 0.830), (8, 1.329)])
def test_a_drop_off_is_an_exponent(drop_off, k):
    assert cli_json("crossing", "--drop-off", drop_off)["k"] == k


def test_anchored_keeps_the_measured_level():
    approach = crossing(Site(k=1.3, anchored=True, directivity="0:3,180:-6"))
    assert approach.level(math.hypot(130, 11) * 0.3048, 0) == pytest.approx(96)


@pytest.mark.parametrize(
    ("road", "track", "distance", "angle"),
    [(0, 0, 500, 36.87), (90, 0, 700, 0), (-45, -45, 100, 0), (-10, -20, 360.56, 46.10)],
)
def test_angles(road, track, distance, angle):
    # The horn is 400 m out and the driver 300 m; 60 degrees apart is by the law of cosines.
    speeds = {"train_speed": 39, "vehicle_speed": 30, "setback": 10, "horn_height": "4ft"}
    moment = crossing(Site(road_angle=road, track_angle=track, **speeds)).at(10)
    assert (moment.distance, moment.angle) == pytest.approx((distance, angle), abs=0.01)


def test_directivity_is_relative_to_straight_ahead():
    site = {"train_speed": 10, "vehicle_speed": 10, "setback": 0}
    even, beamed = (crossing(Site(**site, directivity=each)) for each in (None, "0:2,90:-6"))
    assert beamed.at(5).outside == pytest.approx(even.at(5).outside - 4)


def test_a_fitted_drop_off():
    measured = ["--measured", "100ft=96", "--measured", "200ft=88", "--measured", "400ft=80"]
    found = cli_json("crossing", *measured)
    assert (found["k"], found["drop_off"], found["fit"]["residual"]) == (1.329, 8, 0)
    first = found["times"][0]
    assert first["outside"] == pytest.approx(
        96 - 8 * math.log2(first["distance"] / 30.48), abs=0.01
    )
    assert cli_json("crossing", *measured, "--level", 96)["sound_power"] == 138.98
    # Residuals of -1/3, 2/3 and -1/3.
    assert fit_drop_off([(10, 90), (20, 85), (40, 78)]).residual == pytest.approx(2**0.5 / 3)


def test_a_drop_off_by_band(tmp_path):
    (tmp_path / "far.csv").write_text("500,85\n2000,82\n")
    measured = ("--measured", "30m=500:90,2000:90", "--measured", f"60m={tmp_path / 'far.csv'}")
    found = cli_json("crossing", *measured, "--report", tmp_path / "fit.html")
    assert [band["k"] for band in found["fit"]["bands"]] == [0.830, 1.329]
    doublings = math.log2(found["times"][0]["distance"] / 30)
    expected = 10 * math.log10(sum(10 ** (9 - each * doublings / 10) for each in (5, 8)))
    assert found["times"][0]["outside"] == pytest.approx(expected, abs=0.01)


def test_losses_by_name_and_by_number():
    found = cli_json("crossing", "--loss", "truck", "--loss", "20-25dB", "--loss", 33.9)
    stop = found["stopping"]
    losses = [stop["outside"] - level for pair in stop["inside"] for level in pair]
    assert losses == pytest.approx([18, 17, 25, 20, 33.9, 33.9])


def test_it_reads_what_evaluate_writes(tmp_path):
    sheet, file = tmp_path / "horn.toml", tmp_path / "horn.json"
    levels = (99.7, 99.4, 99.6, 100.3, 99.8, 99.6)
    sheet.write_text("".join(f'[[log]]\nkind = "event"\nlevel = {each}\n' for each in levels))
    evaluate = ("evaluate", "horn", "--sheet", sheet, "--json")
    file.write_text(cli(*evaluate).stdout)
    found = cli_json("crossing", "--horn", file)
    assert found["sound_power"] == pytest.approx(138.98 + 3.73, abs=0.01)
    file.write_text(cli(*evaluate, "--set", "horn=wayside").stdout)
    assert "wayside horn" in refusal("crossing", "--horn", file)


def test_the_level_of_a_horn_test(tmp_path):
    finding = {"verdict": "inconclusive", "values": {"mean": 99.73}}
    file = tmp_path / "horn.json"
    # PowerShell's > writes UTF-16.
    file.write_text(json.dumps({"rule": "horn", "findings": [finding]}), encoding="utf-16")
    found = cli_json("crossing", "--horn", file)
    assert found["sound_power"] == pytest.approx(138.98 + 3.73, abs=0.01)
    assert "inconclusive" in found["notes"][0]
    for content in ('{"rule": "cab", "findings": []}', "[]", "pass"):
        file.write_text(content)
        assert "railnoised evaluate horn --json" in refusal("crossing", "--horn", file)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--train-speed", "50ft"], "--train-speed cannot be '50ft': write a speed as 50mph"),
        (["--train-speed", "50"], "write a speed as 50mph"),
        (["--vehicle-speed", "0"], "--vehicle-speed cannot be"),
        (["--k", "1", "--drop-off", "6"], "give one of them"),
        (["--measured", "100ft=96"], "two or more distances"),
        (["--measured", "100ft=90", "--measured", "200ft=96"], "do not fall"),
        (["--measured", "9m=500:90", "--measured", "20m=630:80"], "do not line up"),
        (["--measured", "96"], "write it as 100ft=96"),
        (["--directivity", "45:-3"], "from 0 to at most 180"),
        (["--directivity", "0:96,90:92"], "not the level at each angle"),
        (["--loss", "closd"], "did you mean 'closed'?"),
        (["--times", "-5"], "not a time before the crossing"),
        (["--level", "nan"], "--level cannot be"),
    ],
)
def test_bad_options(options, words):
    assert words in refusal("crossing", *options)

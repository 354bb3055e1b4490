"""`railnoised attribute`, and its sheet as `evaluate` and `mark` read it."""

import re
import shutil
import tomllib

import click
import pytest

from tests import fieldwork
from tests.fieldwork import ZONE, facts, iso
from tests.plugins.rules.sleeping_quarters.attribution.bunkhouse import START, Bunkhouse, level
from tests.support import cli, cli_json, refusal, shared


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    scene = Bunkhouse(loss=15).trains(beams=True).furnace(60).snoring(12000, 3000)
    return scene.write(tmp_path_factory.mktemp("night") / "a.db")


def judged(path, *more):
    return fieldwork.finding("sleeping-quarters", path, "--instrument", "bed", *more)


def test_the_sheet_rescues_a_night_and_can_be_confirmed_by_pattern(house, tmp_path):
    sheet = tmp_path / "sounds.toml"
    result = cli("attribute", house.path, "--outside", "yard", "--output", sheet)
    assert (result.exit_code, result.stdout) == (0, "")
    assert "The wall takes off about 15 dB" in result.stderr
    assert judged(house.path).verdict == "fail"
    night = judged(house.path, "--sheet", sheet)
    assert (night.verdict, night.status("proposals")) == ("pass", "unchecked")
    assert 0 <= night.leq8 - level(house.counted.mean()) < 1
    sheet.write_text(sheet.read_text().replace("# confirmed_patterns", "confirmed_patterns"))
    assert judged(house.path, "--sheet", sheet).status("proposals") != "unchecked"
    assert judged(house.path, *facts(outside="yard")).leq8 == night.leq8
    record = shutil.copy(house.path, tmp_path)
    assert cli("mark", record, "sound", "--table", sheet, "--author", "A").exit_code == 0
    assert cli_json("attribute", record, "--outside", "yard")["entries"] == []


def test_a_pipe_gets_the_sheet_and_json_has_the_same_entries(house):
    given = ["attribute", house.path, "--outside", "yard", *fieldwork.span(START, 3600)]
    log, shown = tomllib.loads(cli(*given).stdout)["log"], cli_json(*given)
    assert [each["start"].isoformat() for each in log] == [e["start"] for e in shown["entries"]]
    assert {each["confirmed"] for each in log} == {False}
    assert (shown["instrument"], shown["outside"], shown["start"]) == ("bed", "yard", iso(START))
    assert shown["wall_loss"] == pytest.approx(15, abs=0.5)
    furnace, beams = shown["patterns"]
    assert (furnace["pattern"], furnace["count"], furnace["seconds"]) == ("furnace", 2, 1200)
    assert (beams["cause"], beams["count"]) == ("railroad", 1)


def test_a_terminal_gets_a_summary(house, monkeypatch):
    monkeypatch.setattr("click.testing._NamedTextIOWrapper.isatty", lambda _: True)
    shown = " ".join(
        click.unstyle(cli("attribute", house.path, "--instrument", "bed").stdout).split()
    )
    assert re.search(r"furnace hvac 16 2 h \d+ min about (59.9|60.0) dB is subtracted", shown)
    assert "If yard is outside, name it with --outside." in shown
    assert "--output" in shown and "[[log]]" not in shown


def test_no_file_is_overwritten(house, tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    for path, problem in [
        (tmp_path / "mine.toml", "may hold your confirmations"),
        (house.path, "exists"),
        (tmp_path, "is a folder"),
        (tmp_path / "no" / "a.toml", "does not exist"),
    ]:
        assert problem in refusal("attribute", house.path, "--outside", "yard", "--output", path)
    assert (tmp_path / "mine.toml").read_text() == "mine"


def test_a_meters_file_will_do(tmp_path):
    scene, file = Bunkhouse(3).furnace(), tmp_path / "night.csv"
    levels = level(scene.counted + scene.own)
    file.write_text(
        "time,LAeq\n" + "".join(f"{iso(START + n)},{x:.1f}\n" for n, x in enumerate(levels))
    )
    result = cli("attribute", file, "--timezone", ZONE)
    assert len(tomllib.loads(result.stdout)["log"]) == 6
    assert "railnoised mark" not in result.stdout


@pytest.mark.parametrize(
    "name", ["reed-sd4023/20200118_to_current.XLS", "convergence-nsrt/test_data_laeq1s.csv"]
)
def test_real_nights_without_a_cycling_furnace_get_no_proposals(name):
    assert cli_json("attribute", shared(f"samples/{name}"), "--timezone", "UTC")["entries"] == []

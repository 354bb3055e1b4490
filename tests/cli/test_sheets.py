"""Log sheets as people type and save them, and beside the marks of a record."""

import re

import numpy as np
import pytest

from railnoised import Entry, RecordWriter
from tests.plugins.rules.field_day import NOON, event, series, sheet, write
from tests.support import ROOT, cli, cli_json, refusal

RULES = ["pass-by", "stationary", "receiving-property", "car-coupling", "retarder", "horn"]
RULES += ["horn-timing", "cab", "cab-fleet"]
CARS = """\
[about]
operator = "Zoë"

[[log]]
kind = "event"
start = 2025-03-21T12:00:10Z
level = 90.1
source = "railcar"
speed_mph = 44.5
"""


def saved(folder, text, encoding="utf-8"):
    (folder / "s.toml").write_bytes(text.encode(encoding))
    return ["--sheet", folder / "s.toml", "--timezone", "UTC"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CARS.replace("\n", "\r\n"), "utf-8-sig"),
        (CARS.replace("\n", "\r\n"), "utf-16"),
        (CARS.replace(" = ", "\u00a0= "), "cp1252"),
        (re.sub(r"= (\d.*)", r'= "\1"', CARS), "utf-8"),
        (CARS.replace("T12", " 12").replace('"event"', '"Event "'), "utf-8"),
        (CARS.replace("44.5", "45.04"), "utf-8"),
        (f'{CARS}void = " "\ninstrument = ""\n', "utf-8"),
    ],
)
def test_a_sheet_as_people_save_it(tmp_path, text, encoding):
    (found,) = cli_json("evaluate", "pass-by", *saved(tmp_path, text, encoding))["findings"]
    assert (found["verdict"], found["values"]["lmax"], found["values"]["limit"]) == (
        "fail",
        90.1,
        88,
    )


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ('kind = "event"\nlevel = 80\nvoid = "no"', "any text voids the entry"),
        ('kind = "event"\nstart = 2025-03-21', "needs its time"),
        ('kind = "event"\nstart = "2025-03-21"', "needs its time"),
        ('kind = "event"\nstart = 12:00:30', "needs its date"),
        ('kind = "event"\nlevel = nan', "'level' cannot be nan"),
        ('kind = "calibration"\nlevel = 114\nbuilt = 1996', "move it under [facts]"),
        ('kind = "exclude"\nstart = 2025-03-21T17:00:00\nend = 2025-03-21T17:01:00', "outside"),
        ('kind = "calibration"\nlevel = 114\ninstrument = "metre"', "did you mean 'meter'?"),
        ('kind = "event"\nstart = 2025-03-21T12:05:00', "is in a gap"),
    ],
)
def test_a_slip_is_named(tmp_path, lines, said):
    write(tmp_path / "r.db", np.full(60, 80.0))
    record = write(tmp_path / "r.db", np.full(60, 80.0), 600)
    text = CARS.replace("level = 90.1\n", "") + f"[[log]]\n{lines}\n"
    message = refusal("evaluate", "pass-by", record, *saved(tmp_path, text))
    assert "s.toml, entry 2" in message
    assert said in message


def test_a_fact_under_about_is_pointed_out(tmp_path):
    result = cli("evaluate", "pass-by", *saved(tmp_path, CARS.replace("operator", "built")))
    assert "'built' under [about]" in result.stderr


def marked(folder, *marks):
    record = write(folder / "r.db", np.full(60, 95.0))
    with RecordWriter(record) as writer:
        for kind, start, keys in marks:
            writer.add_mark(Entry(kind, NOON + start, author="A. Inspector", **keys))
    return record


def test_a_sheet_that_repeats_marks_loses_nothing_of_them(tmp_path):
    record = marked(
        tmp_path,
        ("event", 20, {"facts": {"built": 1996, "position": "A"}}),
        ("event", 40, {"void": "a jet"}),
    )
    path = sheet(tmp_path / "s.toml", [event(20), event(40, None, 99)])
    shown = cli_json("evaluate", "pass-by", record, "--sheet", path)
    assert [(f["verdict"], f["values"]["limit"]) for f in shown["findings"]] == [("fail", 90)]
    start = "2025-03-21T12:00:40+00:00"
    assert shown["void"] == [{"kind": "event", "start": start, "reason": "a jet"}]


def test_a_sheet_cannot_talk_a_mark_down(tmp_path):
    record = marked(
        tmp_path, ("event", 20, {"level": 99}), ("weather", 0, {"facts": {"wind_mph": 30}})
    )
    path = sheet(tmp_path / "s.toml", [event(20, None, 80)])
    assert "Mark 1 (event) at the same time has 99" in refusal(
        "evaluate", "pass-by", record, "--sheet", path
    )
    sheet(path, [Entry("weather", NOON, facts={"humidity": 50})])
    assert cli_json("evaluate", "pass-by", record, "--sheet", path)["verdict"] == "inconclusive"


def test_a_records_calibrations_do_not_vouch_for_an_event_without_a_time(tmp_path):
    record = marked(tmp_path, *(("calibration", at, {"level": 114}) for at in (0, 50)))
    path = sheet(tmp_path / "s.toml", [event(level=80)])
    (found,) = cli_json("evaluate", "pass-by", record, "--sheet", path)["findings"]
    assert {c["name"]: c["status"] for c in found["checks"]}["calibration times"] == "unchecked"


@pytest.mark.parametrize("rule", RULES)
def test_help_template_and_manual_have_every_fact(tmp_path, rule):
    template = cli("evaluate", rule, "--template").stdout
    facts = re.findall(r"(?m)^# (\w+) = ", template.partition("[facts]")[2].split("[[log]]")[0])
    page = "".join(
        (ROOT / f"docs/rules/{name}.md").read_text() for name in (rule, "README", "events")
    )
    listed = re.findall(r"(?m)^  (\w+)  ", cli("evaluate", rule, "--help").stdout)
    assert facts
    assert facts == listed
    assert [fact for fact in facts if f"`{fact}`" not in page] == []


@pytest.mark.parametrize("rule", sorted({*RULES} - {"car-coupling", "retarder"}))
def test_a_template_with_everything_attested_is_not_provisional(tmp_path, rule):
    text = cli("evaluate", rule, "--template").stdout
    stated = (
        "built|class|certified|level|source|horn_type|mounting|microphone_height_ft|place|tester"
    )
    switched_on = rf"(?m)^# (\w+ = true|levels = \[82.*|(?:{stated}) = .*)$"
    shown = cli_json("evaluate", rule, *saved(tmp_path, re.sub(switched_on, r"\1", text)))
    assert (shown["verdict"], shown["provisional"]) == ("pass", False)


def test_the_terminal_says_why_and_its_margin_agrees_with_the_verdict(tmp_path):
    path = sheet(tmp_path / "s.toml", series([95.95] * 6))
    assert "against 96 to 110; margin +0.0 dB" in cli("evaluate", "horn", "--sheet", path).stdout
    sheet(path, series([100, 104] * 3))
    assert "Not met: deviation" in cli("evaluate", "horn", "--sheet", path).stdout

import re
import tomllib

import pytest

from tests.fieldwork import HOUR, ZONE, at, entry, events, facts, iso, record, rows, sheet, span
from tests.support import cli, cli_json, refusal

START = at("2025-01-10T22:00")
both_rules = pytest.mark.parametrize("rule", ["sleeping-quarters", "exposure"])


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return record(tmp_path_factory.mktemp("night"), rows(START, (50, 8 * HOUR), step=10))


@both_rules
def test_the_template_is_a_sheet_whose_every_fact_can_be_switched_on(tmp_path, rule):
    text = cli("evaluate", rule, "--template").stdout
    path = tmp_path / "sheet.toml"
    filled = re.sub(r"(?m)^# (\w+ = )", r"\1", text)
    assert not tomllib.loads(text)["facts"]
    assert {"hours", "duration", "microphone_placed"} <= tomllib.loads(filled)["facts"].keys()
    for each in (text, filled):
        path.write_text(each)
        assert cli_json("evaluate", rule, "--sheet", path, "--timezone", ZONE)["verdict"] == "pass"


@both_rules
def test_help_explains_the_facts(rule):
    assert "min_coverage" in cli("evaluate", rule, "--help").stdout


def test_json_has_the_promised_keys(night):
    shown = cli_json("evaluate", "sleeping-quarters", night)
    (finding,) = shown["findings"]
    assert (shown["rule"], shown["verdict"]) == ("sleeping-quarters", "pass")
    assert (finding["start"], finding["end"]) == (iso(START), "2025-01-11T06:00:00-06:00")
    assert finding["values"].items() >= {"leq8": 50, "limit": 55, "coverage": 1}.items()
    assert {tuple(check) for check in finding["checks"]} == {
        ("name", "status", "detail", "citation")
    }


def test_the_terminal_leads_with_the_verdict_and_keeps_text_as_text(tmp_path, night):
    log = sheet(tmp_path, entry("exclude", START, 60, note="\x1b[2J[bold]x"))
    shown = cli("evaluate", "sleeping-quarters", night, *log).stdout
    assert shown.startswith("PASS (provisional)")
    assert "50.0 dB(A) against 55; margin +5.0 dB" in shown
    assert r"\x1b[2J[bold]x" in shown


@both_rules
@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (span(START, 0), "The span is empty"),
        (span(START - 48 * HOUR, HOUR), "its rows run from 2025-01-10 22:00:00"),
        (facts(huors="22:00-06:00"), "did you mean 'hours'?"),
        (facts(hours="25:00-06:00"), "not a time of day"),
        (facts(hours="10:00-12:00"), "check the hours"),
        (facts(min_coverage=99), "'min_coverage' cannot be 99"),
        (["--set", "hours"], "KEY=VALUE"),
        (["--instrument", "metre"], "did you mean 'meter'?"),
        (["--from", "yesterday"], "is not a time"),
    ],
)
def test_bad_arguments(night, rule, arguments, said):
    assert said in refusal("evaluate", rule, night, *arguments)


@both_rules
@pytest.mark.parametrize(
    ("log", "said"),
    [
        (entry("exclude", START, -60), "ends before it starts"),
        (entry("exclude", START - 24 * HOUR, 60), "outside the data"),
        (entry("event", START + 24 * HOUR, 8 * HOUR), "outside the data"),
        (entry("event"), "no level and no times"),
        (entry("event", START, 60, levle=50), "did you mean 'level'?"),
    ],
)
def test_a_bad_entry_is_named(tmp_path, night, rule, log, said):
    sentence = refusal("evaluate", rule, night, *sheet(tmp_path, entry("note", note="x"), log))
    assert "sheet.toml, entry 2" in sentence
    assert said in sentence


@both_rules
@pytest.mark.parametrize(
    ("log", "said"),
    [
        (entry("event", START + 1800, HOUR, 50), "overlaps the event before it"),
        (entry("event", START + HOUR, HOUR), "has no level"),
        (entry("event", level=50, duration="1h"), "having a start"),
        (entry("exclude", START, 60, 120), "takes away more sound"),
        (entry("exclude", START + 24 * HOUR, 60), "outside the data"),
    ],
)
def test_typed_entries_that_cannot_be_added_up(tmp_path, rule, log, said):
    sentence = refusal("evaluate", rule, *sheet(tmp_path, *events(START, (50, HOUR)), log))
    assert "entry 2" in sentence
    assert said in sentence


@both_rules
def test_nothing_to_judge(tmp_path, rule):
    assert "nothing to judge" in refusal("evaluate", rule)
    log = sheet(tmp_path, *events(START, (50, 8 * HOUR)))
    assert "--from and --to" in refusal("evaluate", rule, *log, "--to", iso(START))
    path = record(tmp_path, rows(START, (50, 60), name="LCeq"))
    assert "never stands in" in refusal("evaluate", rule, path)


@pytest.mark.parametrize("command", ["evaluate exposure", "levels", "export", "marks", "mark"])
@pytest.mark.parametrize("content", [None, b"", b"Dear Sir,\nIt is loud.\n", bytes(range(256)) * 9])
def test_a_file_that_is_not_a_record(tmp_path, command, content):
    path = tmp_path / "night.db"
    if content is not None:
        path.write_bytes(content)
    more = ["note", "--note", "x"] if command == "mark" else []
    assert "night.db" in refusal(*command.split(), path, *more)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [content] * (content is not None)


def test_a_file_at_a_half_hour_offset_keeps_it(tmp_path):
    path = tmp_path / "delhi.csv"
    path.write_text("time,LAeq\n" + "".join(f"2025-01-10T22:00:0{n}+05:30,50\n" for n in range(9)))
    assert cli_json("levels", path)[0]["start"] == "2025-01-10T22:00:00+05:30"
    tone = '[[log]]\nkind = "calibration"\nstart = 2025-01-10T{}\n'
    (tmp_path / "s.toml").write_text(tone.format("22:00:00") + tone.format("23:00:00"))
    sentence = refusal("evaluate", "exposure", path, "--sheet", tmp_path / "s.toml")
    assert "2025-01-10 22:00:00" in sentence

import shlex
import time

import pytest

from railnoised import Event, Flag, RecordWriter
from tests.fieldwork import at, iso, record, rows, span
from tests.support import cli, cli_json, refusal

START = at("2025-01-10T23:55")


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv("RAILNOISED_AUTHOR", "inspector")
    return record(tmp_path, rows(START, (50, 60), (114.1, 20), (50, 100), (80, 60), (50, 360)))


def mark(path, *arguments):
    result = cli("mark", path, *arguments)
    assert result.exit_code == 0, result.stderr
    return cli_json("marks", path)[-1]


def test_a_calibration_is_measured_from_the_record(path):
    made = mark(path, "calibration", "--from", iso(START + 62))
    assert (made["level"], made["instrument"], made["author"]) == (114.1, "meter", "inspector")
    assert made["end"] == iso(START + 72)


def test_a_calibration_without_times_is_the_last_ten_seconds(tmp_path, monkeypatch):
    path = record(tmp_path, rows(START, (50, 60), (94.02, 12)))
    monkeypatch.setattr(time, "time", lambda: START + 73)
    made = mark(path, "calibration", "--author", "x")
    assert (made["level"], made["start"]) == (94.02, iso(START + 62))


def test_times_of_day_after_midnight_mean_the_night_that_is_running(path, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: START + 600)
    made = mark(path, "exclude", "--from", "23:58", "--to", "00:01")
    assert (made["start"], made["end"]) == (iso(START + 180), iso(START + 360))
    assert mark(path, "exclude", "--from", "-2m")["end"] == iso(START + 600)


def test_amending_keeps_the_old_mark_and_both_authors(path):
    def level():
        return cli_json("levels", path, "--from", iso(START + 100))[0]["LAeq"]

    loud = level()
    mark(path, "exclude", *span(START + 180, 30), "--note", "door")
    longer = mark(path, "exclude", "--amends", 1, "--to", iso(START + 240), "--author", "second")
    assert (longer["start"], longer["note"], level()) == (iso(START + 180), "door", 50)
    mark(path, "exclude", "--amends", 2, "--void", "it was a train")
    assert level() == loud
    mark(path, "exclude", "--amends", 3, "--void", "")
    assert level() == 50
    listed = cli_json("marks", path, "--all")
    assert [(each["amends"], each["author"]) for each in listed][:2] == [
        (None, "inspector"),
        (1, "second"),
    ]
    assert cli("marks", path, "--all").stdout.count("(amended)") == 3
    assert "amend that one" in refusal("mark", path, "exclude", "--amends", 1)


def test_a_moved_calibration_is_measured_again(path):
    mark(path, "calibration", *span(START, 10), "--level", 114)
    assert mark(path, "calibration", "--amends", 1, "--note", "x")["level"] == 114
    assert mark(path, "calibration", "--amends", 2, *span(START + 60, 20))["level"] == 114.1


def test_text_stays_text(path):
    text = "\x1b]0;x\x07[red]'; DROP TABLE marks;--\n\u202e\u96f7"
    said = cli("mark", path, "note", "--note", text, "--author", text, "--set", f"k={text}").stdout
    for shown in (said, cli("marks", path).stdout):
        assert shown.removesuffix("\n").isprintable()
        assert shown.count("\\x1b]0;x\\x07[red]'; DROP TABLE marks;--\\n\\u202e\u96f7") == 3
    (stored,) = cli_json("marks", path)
    assert stored["note"] == stored["author"] == stored["facts"]["k"] == text


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["exlude"], "did you mean 'exclude'?"),
        (["exclude"], "excludes nothing"),
        (["exclude", *span(START + 60, -30)], "ends before it starts"),
        (["exclude", "--from", iso(START), "--to", "23:50"], "ends before it starts"),
        (["exclude", *span(START - 86400, 30)], "outside the data"),
        (["event", "--to", iso(START)], "no start"),
        (["event", "--level", "nan"], "not a sound level"),
        (["event", "--set", "windows_close=true"], "did you mean 'windows_closed'?"),
        (["event", "--set", "nrr=lots"], "'nrr' cannot be"),
        (["event", "--instrument", "metre"], "did you mean 'meter'?"),
        (["weather", "--set", "wind_mhp=3"], "did you mean 'wind_mph'?"),
        (["calibration", *span(START, 10)], "no steady tone"),
        (["note"], "is empty"),
        (["note", "--amends", 9], "no mark 9"),
        (["note", "--note", "x", "--author", " "], "needs an author"),
    ],
)
def test_a_bad_mark_is_not_stored(path, arguments, said):
    assert said in refusal("mark", path, *arguments)
    assert cli_json("marks", path) == []


def test_the_offered_command_confirms_a_tone(tmp_path):
    series = rows(START, (50, 60), (94, 20, Flag.CALIBRATION), (50, 60))
    path = record(tmp_path, series, instrument="bed side", name="bunk house.db")
    with RecordWriter(path) as writer:
        writer.add_event(
            Event("tone", START + 60, "A tone.", end=START + 80, instrument="bed side")
        )
    offered = cli("marks", path).stderr.partition("To confirm it: railnoised ")[2]
    assert "94 dB" in cli(*shlex.split(offered), "--author", "x").stdout
    assert cli("marks", path).stderr == ""


def test_a_forgotten_end_does_not_exclude_all_the_rest(path):
    assert "give its end with --to" in refusal("mark", path, "exclude", "--from", iso(START))
    assert mark(path, "exclude", "--from", iso(START), "--to", "now")["start"] == iso(START)


def test_weather_must_say_something(path):
    assert "is empty" in refusal("mark", path, "weather")

"""What `events` and `evaluate` show in a real terminal of 80 columns."""

import fcntl
import os
import pty
import re
import struct
import subprocess
import termios
import tomllib
from contextlib import suppress

from railnoised import Entry, Event, RecordWriter
from tests.fieldwork import HOUR, at, leq, record, rows, span
from tests.support import COMMAND, cli, cli_json

START = at("2025-06-10T22:00")
DAY = 24 * HOUR
HOSTILE = "[red]Q7\x1b[2J"


def shown(*arguments):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    env = {**os.environ, "TERM": "xterm", "COLUMNS": "80"}
    command, text = [*COMMAND, *map(str, arguments)], b""
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=env):
        os.close(theirs)
        with suppress(OSError):
            while chunk := os.read(ours, 65536):
                text += chunk
    os.close(ours)
    plain = re.sub(r"\x1b\[[\d;]*m", "", text.decode())
    assert "\x1b" not in plain
    assert max(map(len, plain.splitlines())) <= 80
    return [" ".join(line.split()) for line in plain.splitlines()]


def heard(writer, start, end, cause, note, level=None):
    facts = {"cause": cause}
    writer.add_mark(Entry("sound", start, end, level=level, note=note, facts=facts, author="a"))


def test_events_are_a_table_in_a_terminal_and_a_sheet_in_a_pipe(tmp_path):
    parts = (40, 300), (80, 10), (40, 290), (54, 20), (40, 280), (70, 10), (40, 290)
    path = record(tmp_path, rows(START, *parts))
    with RecordWriter(path) as writer:
        heard(writer, START + 270, None, "railroad", HOSTILE)
        heard(writer, START + 600, START + 1000, "hvac", "furnace", 54)
        writer.add_event(Event("passage", START + 300, end=START + 310, data={"speed_ms": 17.88}))
    assert shown("events", path)[:4] == [
        "Time Duration Lmax SEL Speed Cause",
        r"2025-06-10 22:05:00 10 s 80.0 90.0 40 mph railroad: [red]Q7\x1b[2J",
        "2025-06-10 22:10:00 20 s 54.0 67.0 hvac: furnace",
        "2025-06-10 22:15:00 10 s 70.0 80.0",
    ]
    assert [each["cause"] for each in cli_json("events", path)] == ["railroad", "hvac", None]
    log = tomllib.loads(cli("events", path).stdout)["log"]
    assert [each["start"].timestamp() - START for each in log] == [300, 600, 900]


def test_a_night_is_shown_in_full_and_a_month_with_a_line_for_each(tmp_path):
    parts = (30, HOUR), (80, 100), (30, 7 * HOUR - 100)
    path = record(tmp_path, *(rows(START + n * DAY, *parts, step=10) for n in range(4)))
    with RecordWriter(path) as writer:
        heard(writer, START + HOUR, START + HOUR + 100, "railroad", HOSTILE)
    level = f"{leq(*parts):.1f}"
    night = shown("evaluate", "sleeping-quarters", path, *span(START, 8 * HOUR))
    assert any(line.startswith(f"railroad {level} >99%") for line in night)
    assert r"23:00:00 1 min 40 s 80.0 100.0 railroad: [red]Q7\x1b[2J" in night
    asked = "evaluate", "sleeping-quarters", path, "--set", "hours=22:00-06:00"
    month = shown(*asked)
    assert f"Night of 2025-06-10 fail* {level} railroad >99%" in month
    assert f"Night of 2025-06-13 fail* {level} not attributed 100%" in month
    assert "4 nights: 4 fail" in month
    assert sum("Hourly" in line for line in month) == 1  # only the worst night is shown in full
    assert cli(*asked, "--verbose").stdout.count("Hourly") == 4

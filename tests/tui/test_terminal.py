"""The real program in a real terminal, against the real daemon."""

import fcntl
import os
import re
import select
import signal
import subprocess
import termios

import pytest

from railnoised import Record
from tests.support import COMMAND, daemon, wait_for
from tests.tui.tmux import terminal

STATION = """
[station]
timezone = "UTC"

[instruments.bedside]
driver = "simulator"

[[watch]]
rule = "sleeping-quarters"
"""


def rows_until(path):
    with Record(path) as record:
        return (record.extent() or (0, 0))[1]


def logging_goes_on(path):
    before = rows_until(path)
    return wait_for(lambda: rows_until(path) > before, what="another row")


def test_two_dashboards_on_a_running_daemon(tmp_path):
    station, path = tmp_path / "camp.toml", tmp_path / "camp.db"
    station.write_text(STATION)
    command = [*COMMAND, "tui", path]
    reporting = ["sh", "-c", '"$@"; echo "exit status $?"; sleep 99', "sh", *command]
    with (
        daemon(station) as logger,
        terminal(reporting, RAILNOISED_AUTHOR="night shift", COLORTERM="truecolor") as first,
        terminal(command, (160, 50), NO_COLOR="1") as second,
    ):
        first.shows("LOGGING 1 of 1", "dB LAeq", "simulated", "Leq(8)")
        styles = set(re.findall(r"\x1b\[([\d;]+)m", first.text("-e")))
        assert "32" in styles
        assert not [each for each in styles if each.startswith(("38;", "48;"))]  # only 16 colors

        second.shows("LOGGING 1 of 1")
        second.press("6")
        first.press("n", "Train on the lead, quite loud", "Enter")
        first.shows("Stored mark 1: note, by night shift.")
        second.shows("night shi", "Train on the lead, quite loud")
        styles = {
            n for s in re.findall(r"\x1b\[([\d;]+)m", second.text("-e")) for n in s.split(";")
        }
        assert "7" in styles  # the cursor and the state are reversed
        assert styles <= {"0", "1", "2", "4", "7", "39", "49"}

        for ending in (signal.SIGSTOP, signal.SIGKILL):
            os.kill(int(second.pane("pid")), ending)
            assert logging_goes_on(path)

        logger.terminate()
        first.shows("NOT LOGGING", "The daemon stopped")
        first.press("q")
        assert first.shows("exit status").strip() == "exit status 0"


@pytest.mark.parametrize("ending", ["hangup", "closed without hangup", "terminated"])
def test_it_exits_when_its_terminal_goes(record, ending):
    outer, inner = os.openpty()

    def own_the_terminal():
        if ending == "hangup":  # only a controlling terminal sends SIGHUP
            fcntl.ioctl(0, termios.TIOCSCTTY, 0)

    streams = dict.fromkeys(("stdin", "stdout", "stderr"), inner)
    process = subprocess.Popen(
        [*COMMAND, "tui", record], **streams, start_new_session=True, preexec_fn=own_the_terminal
    )
    sent = bytearray()

    def has_sent(words):
        while select.select([outer], [], [], 0.1)[0]:
            sent.extend(os.read(outer, 1 << 16))
        return words in sent

    try:
        wait_for(lambda: has_sent(b"NOT LOGGING"))
        if ending == "terminated":
            process.terminate()
            wait_for(lambda: has_sent(b"\x1b[?1049l"), what="the normal screen")
        os.close(outer)
        assert process.wait(60) == (-signal.SIGHUP if ending == "hangup" else 0)
    finally:
        process.kill()
        os.close(inner)

import os
import subprocess
import sys

import pytest

from railnoised import RecordWriter, Series
from tests.support import COMMAND, cli, refusal


def test_help_imports_no_heavy_library():
    script = (
        "import sys; from railnoised.cli.main import railnoised;"
        "railnoised(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "source-height" in done.stdout
    assert not {"numpy", "pydantic", "rich", "textual", "scipy"} & set(done.stdout.split())


def test_every_listed_command_has_help_of_its_own():
    listing = cli("--help").stdout.partition("Commands:")[2].partition("Exit status")[0]
    names = [
        line.split()[0] for line in listing.splitlines() if line[2:3].isalpha() and line[0] == " "
    ]
    assert {"run", "import", "demo", "collect"} <= set(names)
    for name in names:
        result = cli(name, "--help")
        assert (result.exit_code, result.stdout.split()[:3]) == (0, ["Usage:", "railnoised", name])


def test_a_misspelt_command_gets_the_nearest():
    assert refusal("evalute") == "Error: There is no command 'evalute'; did you mean 'evaluate'?"


def test_escape_sequences_in_an_error_stay_text():
    assert refusal("status", "\x1b[2Jx.db") == r"Error: \x1b[2Jx.db does not exist; check the path."


@pytest.mark.parametrize("command", ["status", "marks", "verify", "tui"])
def test_a_file_that_is_not_a_record_is_refused_and_left_alone(command, tmp_path):
    notes = tmp_path / "notes.db"
    notes.write_text("Remember the calibrator.\n")
    assert "is not a railnoised record" in refusal(command, notes)
    assert [each.name for each in tmp_path.iterdir()] == ["notes.db"]
    assert notes.read_text() == "Remember the calibrator.\n"


@pytest.mark.parametrize(
    "words", ["export r.db", "evaluate sleeping-quarters r.db", "plugins", "barrier --source 1m"]
)
def test_a_closed_pipe_is_quiet_and_is_no_verdict(tmp_path, words):
    with RecordWriter(tmp_path / "r.db") as writer:
        writer.append("meter", Series.of(range(1_700_000_000, 1_700_020_000), 1, {"LAeq": 50}))
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*COMMAND, *words.split()], cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")

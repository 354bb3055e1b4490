import hashlib
import os
import subprocess
from contextlib import suppress

import click
import pytest
from click.testing import CliRunner

from railnoised import Record
from railnoised.commands import source_options
from tests.plugins.importers.files import at, log, stamps, write
from tests.support import COMMAND, cli, cli_json, refusal

TIMES = stamps("2025-03-22 10:00", 6)
UTC = ("--timezone", "UTC")


def levels(path, instrument="table"):
    with Record(path) as record:
        return record.series(instrument)["LAeq"].tolist()


def test_it_prints_what_it_understood(tmp_path):
    table = write(tmp_path, log(TIMES[:2] + TIMES[4:], header="Start,LAeq"))
    result = cli("import", tmp_path / "a.db", table, "--instrument", "bed", *UTC)
    assert result.exit_code == 0 and result.stderr.startswith(
        "Rows were taken to last 1 s (4 rows)"
    )
    assert [" ".join(line.split()) for line in result.stdout.splitlines()] == [
        "log.csv",
        "Format table",
        "Instrument bed",
        "Span 2025-03-22 10:00:00 to 10:00:06 (UTC)",
        "Interval 1 s",
        "Rows 4",
        "Quantities LAeq",
        "Gaps 1, 2 s in all; the longest from 2025-03-22 10:00:02 to 10:00:04",
    ]
    with Record(tmp_path / "a.db") as record:
        (entry,) = record.imports()
    assert (entry.name, entry.sha256) == ("log.csv", hashlib.sha256(table.read_bytes()).hexdigest())


def test_the_same_file_twice_changes_nothing(tmp_path):
    record, table = tmp_path / "a.db", write(tmp_path, log(TIMES))
    cli("import", record, table, *UTC)
    before = record.read_bytes()
    again = cli("import", record, table.rename(tmp_path / "copy.csv"), "--timezone", "Asia/Tokyo")
    assert again.exit_code == 0 and "in the record already, as table" in again.stdout
    assert record.read_bytes() == before


def test_a_longer_export_adds_only_what_is_new(tmp_path):
    record, cells = tmp_path / "a.db", ["41,1", *["42,0"] * 5]
    cli("import", record, write(tmp_path, log(TIMES[:3], cells[:3], "time,LAeq,exclude")), *UTC)
    longer = cli("import", record, write(tmp_path, log(TIMES, cells, "time,LAeq,exclude")))
    assert "3 were in the record already" in longer.stdout
    assert levels(record) == [41, 42, 42, 42, 42, 42]
    with Record(record) as opened:
        assert [(m.instrument, m.author) for m in opened.marks()] == [("table", "file log.csv")]


def test_different_data_for_stored_seconds_undoes_the_whole_command(tmp_path):
    record = tmp_path / "a.db"
    cli("import", record, write(tmp_path, log(TIMES[4:], [44, 45])), *UTC)
    good = write(tmp_path, log(TIMES[:2]), "good.csv")
    clashing = write(tmp_path, log(TIMES[2:], [42, 43, 44, 99]), "clashing.csv")
    sentence = refusal("import", record, good, clashing)
    assert "clashing.csv" in sentence and "different data at 2025-03-22T10:00:05" in sentence
    assert levels(record) == [44, 45]
    assert cli("import", record, clashing, "--instrument", "other").exit_code == 0


def test_a_failed_import_leaves_no_record_behind(tmp_path):
    table = write(tmp_path, log(TIMES))
    assert "gone.csv does not exist" in refusal(
        "import", tmp_path / "a.db", table, tmp_path / "gone.csv"
    )
    assert list(tmp_path.iterdir()) == [table]


def test_a_table_given_as_the_record_is_left_alone(tmp_path):
    table = write(tmp_path, log(TIMES))
    assert "not a railnoised record" in refusal("import", table, table)
    assert table.read_text() == log(TIMES)


def test_later_files_are_read_in_the_records_zone(tmp_path):
    record = tmp_path / "a.db"
    cli("import", record, write(tmp_path, log(TIMES[:3])), "--timezone", "America/Chicago")
    cli("import", record, write(tmp_path, log(TIMES[3:])))
    with Record(record) as opened:
        assert opened.extent() == (at("2025-03-22 15:00"), at("2025-03-22 15:00:06"))


def test_a_summary_beside_a_log_is_skipped_aloud(tmp_path):
    summary = write(tmp_path, "Name,Value\nLAeq,45.3\n", "summary.csv")
    result = cli("import", tmp_path / "a.db", summary, write(tmp_path, log(TIMES)))
    assert result.exit_code == 0 and "were read from summary.csv" in result.stderr
    assert len(levels(tmp_path / "a.db")) == 6


def test_a_files_text_cannot_drive_the_terminal(tmp_path):
    table = write(tmp_path, log(TIMES, ["50,1"] * 6, "time,LAeq,\x1b[2J"), "\x1b[31m.csv")
    result = cli("import", tmp_path / "a.db", table)
    assert "\\x1b[2J" in result.stderr and "\\x1b[31m.csv" in result.stdout


@pytest.mark.parametrize("form", ["csv", "json"])
def test_an_export_imports_as_the_same_rows(tmp_path, form):
    cells = ["44.085907,1.5,1", *["50.25,,0"] * 5]
    table = write(tmp_path, log(TIMES, cells, "time,LAeq,wind_speed,overload"))
    cli("import", tmp_path / "a.db", table, "--timezone", "America/Chicago")
    exported = cli("export", tmp_path / "a.db", "--format", form).stdout
    cli(
        "import",
        tmp_path / "b.db",
        write(tmp_path, exported, "export"),
        "--timezone",
        "America/Chicago",
    )
    assert cli("export", tmp_path / "b.db", "--format", form).stdout == exported
    assert levels(tmp_path / "b.db", "railnoised") == levels(tmp_path / "a.db")


def test_a_terminal_gets_a_progress_bar(tmp_path):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    words = [*COMMAND, "import", tmp_path / "a.db", write(tmp_path, log(TIMES))]
    environment = {**os.environ, "TERM": "xterm", "PYTHONUTF8": "1"}
    shown = b""
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=terminal, env=environment):
        os.close(terminal)
        with os.fdopen(screen, "rb", buffering=0) as output, suppress(OSError):
            while more := output.read(4096):
                shown += more
    assert "log.csv" in shown.decode() and "━" in shown.decode()


@pytest.mark.parametrize("offset", ["+05:30", "-03:30", "-06:00"])
def test_a_new_record_keeps_the_files_offset(tmp_path, offset):
    table = write(tmp_path, log([f"{each}{offset}" for each in TIMES]))
    assert cli("import", tmp_path / "a.db", table).exit_code == 0
    for source in (tmp_path / "a.db", table):
        assert cli_json("levels", source)[0]["start"] == f"2025-03-22T10:00:00{offset}"


def test_a_dry_run_shows_everything_and_stores_nothing(tmp_path):
    record, path = tmp_path / "a.db", write(tmp_path, log(TIMES))
    rehearsed = cli("import", record, path, "--dry-run")
    assert rehearsed.exit_code == 0 and not list(tmp_path.glob("a.db*"))
    assert rehearsed.stdout == cli("import", record, path).stdout
    before = record.read_bytes()
    later = write(tmp_path, log(stamps("2025-06-01", 3)), "later.csv")
    clashing = write(tmp_path, log(TIMES, [99] * len(TIMES)), "clashing.csv")
    assert cli("import", record, later, "--dry-run").exit_code == 0
    assert "different data" in cli("import", record, clashing, "--dry-run").stderr
    assert record.read_bytes() == before


def test_options_name_the_meter_where_the_file_does_not(tmp_path):
    named = ("--maker", "Acme", "--model", "M1", "--serial", "007")
    result = cli("import", tmp_path / "a.db", write(tmp_path, log(TIMES)), *named)
    assert "Acme M1 serial 007" in result.stdout and "table-007" in result.stdout
    own = write(tmp_path, log(TIMES, header="Time (Date hh:mm:ss.ms),LAeq"))
    result = cli("import", tmp_path / "b.db", own, *named)
    assert "Convergence Instruments M1 serial 007" in result.stdout
    assert "--maker Acme was not used" in result.stderr


@pytest.mark.filterwarnings("ignore:The parameter")
def test_a_command_keeps_an_option_of_its_own_that_is_named_like_a_shared_one():
    @click.command()
    @click.option("--threshold")
    @source_options()
    @click.option("--model")
    def command(options, threshold, model):
        click.echo(f"{threshold} {model} {options.meter_threshold} {options.meter_model}")

    result = CliRunner().invoke(command, ["--threshold", "high", "--model", "linear"])
    assert result.output == "high linear None None\n", result.exception

import csv
import json
import signal
import subprocess

import numpy as np
import pytest

from railnoised import Flag, Series
from tests.fieldwork import HOUR, ZONE, at, record, rows, span
from tests.support import COMMAND, cli, cli_json, refusal

START = at("2025-11-02T00:00")


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    """Gaps, flags, missing values and uneven seconds, through the hour that happens twice."""
    chance = np.random.default_rng(2)
    times = START + np.sort(chance.choice(3 * HOUR, 2000, replace=False))
    levels = np.round(chance.normal(50, 8, 2000), 2)
    series = Series.of(
        times,
        1,
        {"LAeq": levels, "LZeq_31.5": np.where(levels > 50, levels - 70, np.nan)},
        flags=chance.choice([0, 0, Flag.OVERLOAD, Flag.ESTIMATED | Flag.SIMULATED], 2000),
        seconds=chance.choice([1, 1.002, 0.5], 2000),
    )
    return record(tmp_path_factory.mktemp("varied"), series)


@pytest.mark.parametrize("name", ["rows.csv", "rows.json"])
@pytest.mark.parametrize("every", [[], ["--every", "10m"]])
def test_an_export_imports_to_the_same_rows(tmp_path, varied, name, every):
    file, copy = tmp_path / name, tmp_path / "copy.db"
    assert cli("export", varied, "--output", file, *every).exit_code == 0
    assert cli("import", copy, file, "--timezone", ZONE).exit_code == 0
    assert cli("export", copy, "--format", file.suffix[1:]).stdout == file.read_text()


def test_rows_are_written_as_stored(tmp_path):
    parts = (50, 1), (None, 1), (94.01, 1, Flag.CALIBRATION | Flag.UNSYNCHRONISED)
    path = record(tmp_path, rows(START + 2 * HOUR - 1, *parts, LAFmax=[np.nan, 0, 95]))
    assert cli("export", path).stdout.splitlines() == [
        "time,duration,seconds,LAeq,LAFmax,flags",
        "2025-11-02T01:59:59-05:00,1,1,50.00,,",
        "2025-11-02T01:00:01-06:00,1,1,94.01,95.00,unsynchronised calibration",
    ]
    first, second = json.loads(cli("export", path, "--format=json").stdout)
    assert (first["LAFmax"], second["flags"]) == (None, ["unsynchronised", "calibration"])


def test_periods_are_those_of_levels(varied):
    exported = csv.DictReader(cli("export", varied, "--every=15m").stdout.splitlines())
    assert [(row["time"], float(row["LAeq"]), float(row["seconds"])) for row in exported] == [
        (each["start"], each["LAeq"], each["seconds"])
        for each in cli_json("levels", varied, "--every=15m")
    ]


def test_nothing_is_overwritten_by_a_refusal_and_no_record_at_all(tmp_path, varied):
    kept, other = tmp_path / "kept.csv", record(tmp_path, rows(START, (50, 1)))
    kept.write_text("mine")
    assert "no data" in refusal("export", varied, "-o", kept, *span(START - HOUR, 60))
    assert kept.read_text() == "mine"
    for target in (varied, other):
        assert "not overwritten" in refusal("export", varied, "-o", target)
    assert "does not exist" in refusal("export", varied, "-o", tmp_path / "no" / "a.csv")


def test_a_link_stays_a_link(tmp_path, varied):
    (tmp_path / "link.csv").symlink_to(tmp_path / "real.csv")
    cli("export", varied, "-o", tmp_path / "link.csv")
    assert (tmp_path / "real.csv").read_text().startswith("time,")


def test_a_reader_that_leaves_early_ends_it_quietly(tmp_path):
    path = record(tmp_path, rows(START, (50, 5 * HOUR)))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "export", path], **pipes) as process:
        assert process.stdout.readline().startswith(b"time,")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 128 + signal.SIGPIPE)

"""docs/record.md is the format's specification, so its SQL and its checker are run."""

import re
import subprocess
import sys

from railnoised import Flag
from tests.record.making import altered, sql
from tests.support import ROOT

PAGE = (ROOT / "docs" / "record.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def test_the_queries_give_the_right_answers(frozen):
    assert [sql(frozen, query) for query in blocks("sql")] == [
        [("2025-03-22T12:05:03.000Z", 60), ("2025-03-22T12:05:10.000Z", 60)],
        [("2025-03-22T12", 57.34, 592)],  # 10 log10((300e5 + 291e6 + 1e4) / 592)
        [("2025-03-22T12:05:02.000Z", 2), ("2025-03-22T12:05:10.000Z", 5)],
        [(flag.names[0], 1) for flag in Flag if flag <= Flag.IMPLAUSIBLE],
        [(2, "exclude", "2025-03-22 12:00:10", "inspector")],
        [("2025-03-22 12:05:00", "bedside", "The meter is silent.")],
    ]


def test_the_checker_agrees_without_this_program(frozen, station):
    def check(path):
        (script,) = blocks("py")
        command = [sys.executable, "-I", "-S", "-c", script, path]
        done = subprocess.run(command, capture_output=True, text=True)
        return (done.stdout + done.stderr).strip()

    for path in (frozen, station):
        assert check(path) == sql(path, "SELECT chain FROM seals ORDER BY id DESC")[0][0]
    altered(station, "UPDATE raw_bedside SET LAeq = 1 WHERE LAeq = 5005")
    assert check(station) == "Seal 1 does not match."


def test_every_table_and_flag_is_described(writer):
    tables = sql(writer.path, "SELECT name FROM sqlite_master WHERE type = 'table'")
    assert [name for (name,) in tables if f"| `{name}` |" not in PAGE] == []
    assert [flag for flag in Flag if f"| {flag.value} | `{flag.names[0]}` |" not in PAGE] == []

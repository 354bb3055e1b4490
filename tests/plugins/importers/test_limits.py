"""Files that are too large, damaged or not tables at all."""

import random
import subprocess
import sys
import zipfile

import pytest

from railnoised_plugins.importers.tables.files import limits
from tests.plugins.importers.files import log, refused, stamps, write
from tests.support import cli

TIMES = stamps("2025-03-22 10:00", 30)
BOOK = {"Log": [["time", "LAeq"], *([each, 50] for each in TIMES)]}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (log(TIMES) + "x" * 2_100_000, "Line 32 of log.csv is longer than the limit"),
        ("time,LAeq" + ",x" * 10_000 + "\n", "10,002 columns, and the limit is 10,000"),
        (log([*TIMES, "2052-03-22 10:00:30"]), "the limit is 10 years"),
        (log(["2025-01-01 00:00", "2025-06-01 00:00"]), "the limit is 31 days"),
        ("", "is empty"),
        ("time,LAeq\n", "No table of times and levels"),
        (log(TIMES, [""] * 30), "No levels over time"),
        (log(["noon", "later"]), "timestamps such as 'noon'"),
        (log(TIMES[:2] + ["31:10.5"] * 28), "Most rows of log.csv cannot be read"),
        (random.Random(1).randbytes(5000), "no known format"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "save it as xlsx"),
        (b"PK\x03\x04" + bytes(500), "damaged"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_refusals(tmp_path, content, expected):
    assert expected in refused(tmp_path, content)


def test_a_workbook_that_unpacks_too_far(tmp_path, monkeypatch):
    path = write(tmp_path, BOOK, "log.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", " " * 20_000_000)
    assert "200 times its packed size" in refused(tmp_path, path)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 10_000_000)
    assert "unpacks to 20 MB, and the limit is 10 MB" in refused(tmp_path, path)


def test_a_very_wide_row_is_refused_before_it_is_read(tmp_path):
    path = write(tmp_path, BOOK, "log.xlsx")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/worksheets/sheet2.xml", "<sheetData><row>" + "<c/>" * 200_000)
    assert "wider than the limit of 10,000 columns" in refused(tmp_path, path)


@pytest.mark.parametrize("content", [log(TIMES, ['"50,5",1'] * 30, "time,LAeq,OVL"), BOOK])
def test_damage_anywhere_is_read_or_explained(tmp_path, content):
    whole, chance = write(tmp_path, content).read_bytes(), random.Random(2)
    for attempt in range(25):
        damaged = bytearray(whole[: chance.choice([len(whole), chance.randrange(len(whole))])])
        for _ in range(3 * bool(damaged)):
            damaged[chance.randrange(len(damaged))] = chance.choice(b'\n",;0 9\xff\0-')
        result = cli("import", tmp_path / f"{attempt}.db", write(tmp_path, bytes(damaged)))
        assert result.exit_code in (0, 2)


def test_a_text_file_loads_no_heavy_library(tmp_path):
    program = (
        "import sys; from railnoised.cli.main import railnoised;"
        "railnoised(sys.argv[1:], standalone_mode=False);"
        "print({'openpyxl', 'scipy', 'soundfile', 'charset_normalizer'} & {*sys.modules})"
    )
    arguments = ["import", tmp_path / "a.db", write(tmp_path, log(TIMES))]
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True
    )
    assert done.stdout.splitlines()[-1] == "set()", done.stderr

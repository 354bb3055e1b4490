"""`evaluate --report`, as it is typed."""

import hashlib

from railnoised import Event, RecordWriter, Span
from tests.report.cases import NIGHT, steady
from tests.report.reading import text_of
from tests.support import cli, cli_json, refusal


def test_the_handbooks_typed_night(tmp_path):
    entries = [(48, "2h"), (56, "4h"), (45, "2h")]
    (sheet := tmp_path / "sheet.toml").write_text(
        "".join(f'[[log]]\nkind="event"\nlevel={db}\nduration="{t}"\n' for db, t in entries)
    )
    result = cli("evaluate", "sleeping-quarters", "--sheet", sheet, "--report", tmp_path / "a.pdf")
    assert result.exit_code == 0
    text = text_of(tmp_path / "a.pdf")
    assert "is 53.5 dB(A), which is 1.5 dB under the limit of 55 dB(A)." in text
    assert "1970" not in text


def test_a_meters_file_gives_its_hash_and_no_seal(tmp_path):
    rows = "".join(f"2025-03-22T{m // 60:02}:{m % 60:02}:00Z,50\n" for m in range(480))
    (file := tmp_path / "night.csv").write_text(f"time,LAeq\n{rows}")
    found = cli_json("evaluate", "sleeping-quarters", file, "--report", tmp_path / "a.html")
    text = text_of(tmp_path / "a.html")
    assert hashlib.sha256(file.read_bytes()).hexdigest() in text
    assert found["findings"][0]["digest"] in text
    assert "seal" not in text


def test_the_loudest_window_is_shown_within_all_that_was_judged(tmp_path):
    later = Span(NIGHT.end + 600, NIGHT.end + 4 * 3600)
    with RecordWriter(path := tmp_path / "yard.db") as writer:
        writer.describe("yard", "America/Chicago")
        writer.append("yard", steady(NIGHT, 60, step=60))
        writer.append("yard", steady(later, 40, step=60))
        writer.add_event(Event("clock-step", later.end - 60, "Set forward by 2 s."))
    result = cli("evaluate", "sleeping-quarters", path, "--report", tmp_path / "a.html")
    assert result.exit_code == 1
    text = text_of(tmp_path / "a.html")
    for expected in ("to 2025-03-23 10:00:00", "The part in the next plot", "Set forward by 2 s."):
        assert expected in text


def test_a_wrong_suffix_is_refused(tmp_path):
    assert ".html, .pdf, .xlsx or .csv" in refusal(
        "evaluate", "exposure", "--report", tmp_path / "a.doc"
    )

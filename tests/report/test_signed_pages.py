"""What a client or a lawyer reads, for every rule: page one, and no keys or flags."""

import hashlib
import re
import shlex
from contextlib import chdir

import pytest

from railnoised import Check, Entry
from railnoised.plugin.registry import Registry
from railnoised.report import Document, Paragraph, Signature
from railnoised.report.blocks import Banner, Blank
from railnoised.report.findings import write_report
from tests import fieldwork
from tests.report.cases import NIGHT, evaluation, finding
from tests.report.reading import pages_of, poppler, signed_part, text_of
from tests.support import cli, cli_json

RULES = sorted(offer.name for offer in Registry().offers("rule") if offer.built_in)
# A key, a flag, code, a table of the sheet, a setting, or a command.
RAW = re.compile(r"\w*[a-z\d]_[a-z]\w*|--[a-z][\w-]*|`.*?`|\[about]|\w = true|railnoised [a-z]+")
FACTS = {"cab-fleet": ["--set", "levels=[82.4, 83.1]"]}


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    """Only words are read here, and drawing is what takes the time."""
    monkeypatch.setattr("railnoised.report.render.html._svg", lambda *_: "")


def assert_plain(path):
    signed = signed_part(path)
    assert RAW.findall(signed) == []
    assert "hvac" not in signed
    return signed


@pytest.mark.parametrize("louder", [0, 25], ids=["as it is", "too loud"])
@pytest.mark.parametrize("rule", RULES)
def test_no_rule_puts_keys_or_advice_on_the_pages_to_sign(rule, louder, tmp_path):
    head, *entries = cli("evaluate", rule, "--template").stdout.split("\n[[log]]")
    if louder:  # and without any calibration, weather or equipment
        entries = [each for each in entries if 'kind = "event"' in each]
        entries = [
            re.sub(r"(?m)^(level|l\d\d) = ([\d.]+)", lambda m: f"{m[1]} = {float(m[2]) + 25}", each)
            for each in entries
        ]
    (sheet := tmp_path / "sheet.toml").write_text("\n[[log]]".join([head, *entries]))
    path = tmp_path / "report.html"
    result = cli("evaluate", rule, "--sheet", sheet, *FACTS.get(rule, ()), "--report", path)
    assert result.exit_code in (0, 1, 3), result.output
    first = assert_plain(path).partition(" Why ")[0]
    assert "Where The site is not stated." in first
    assert "Who measured The operator is not stated." in first
    assert re.search("When .* With what .*meter.* not stated", first)
    assert "give `site`" in result.stderr


@pytest.mark.parametrize(
    ("rule", "name", "level"), [("sleeping-quarters", "LAeq", 60), ("exposure", "LAS", 93)]
)
def test_nor_does_a_recorded_night_or_shift_with_gaps(rule, name, level, tmp_path):
    rows = fieldwork.rows(NIGHT.start, (level, 14400), (None, 900), (level, 14400), name=name)
    path = tmp_path / "report.html"
    cli("evaluate", rule, fieldwork.record(tmp_path, rows), "--report", path)
    assert "The site is not stated. The station is named test." in assert_plain(path)


def test_a_third_partys_remedy_and_keys_stay_off_them(tmp_path):
    shut = Check(
        "gate_shut", "unchecked", "Nobody saw.", fact="gate_shut", claim="the gate was shut"
    )
    wind = Check(
        "wind_speed", "failed", "It blew.", effect="no-pass", remedy="Use --set calm=true."
    )
    found = finding(48, NIGHT, shut, wind, values={"leq_raw": 48.0})
    write_report(evaluation([found], about={"job_no": 7}), path := tmp_path / "report.html")
    signed = assert_plain(path)
    assert "Nobody has attested that the gate was shut." in signed
    assert "Wind speed. It blew. That rules out a pass." in signed
    assert "leq_raw: 48" in text_of(path)


def test_page_one_says_where_who_when_with_what_the_result_and_why(tmp_path):
    meter = {"role": "meter", "class": 1, "certified": "2025-01-07", "model": "XL2", "serial": "A7"}
    log = [
        Entry("equipment", facts=meter),
        Entry("equipment", facts={"role": "calibrator", "class": 2}),
        Entry("calibration", NIGHT.start - 60, level=114.0),
        Entry("calibration", NIGHT.end + 60, level=114.2),
        Entry("calibration", NIGHT.end + 90, level=93.0, void="wrong tone"),
    ]
    about = {"Site address": "Bunkhouse 3", "operator": "A. Moreno", "client": "Prairie " * 60}
    found = finding(57.3, period_name="night")
    write_report(evaluation([found], about=about, log=log), path := tmp_path / "report.pdf")
    first, *others = pages_of(path)
    for expected in (
        "Where Site address: Bunkhouse 3.",
        "Who measured A. Moreno.",
        "From 22:00 on Saturday, March 22, 2025, to 06:00 on Sunday, March 23, 2025 (8 h).",
        "Meter: XL2, class 1, serial number A7, calibrated by a laboratory on 2025-01-07.",
        "Calibrator: class 2. Its model, serial number and laboratory calibration are not stated.",
        "114.0 dB at 2025-03-22 21:59:00 and 114.2 dB at 2025-03-23 06:01:00.",
        "2.3 dB over the limit",
        "Why 57.3 against 55 (Town code 7.1(a)).",
        "1 void entry of the log did not count.",
    ):
        assert expected in first
    assert " ".join(["Prairie"] * 60) in text_of(path)
    assert "wrong tone" in others[-1]


@pytest.mark.parametrize(
    ("zone", "told"), [("Etc/GMT-9", "UTC+09:00"), ("Etc/GMT+5", "UTC-05:00"), ("Etc/UTC", "UTC")]
)
def test_a_fixed_zone_is_given_as_people_read_an_offset(tmp_path, zone, told):
    log = fieldwork.sheet(tmp_path, *fieldwork.events(NIGHT.start, (50, 28800)))[:2]
    path = tmp_path / "a.html"
    cli("evaluate", "sleeping-quarters", *log, "--timezone", zone, "--report", path)
    assert f"Times are those of {told}." in signed_part(path)


def test_every_label_of_the_verdict_stays_on_the_page(tmp_path):
    labels = ["ACTION LEVEL REACHED", "PROVISIONAL", "SIMULATED DATA", "DAMAGED RECORD"]
    Document("Test", [Banner("INCONCLUSIVE", "warning", labels, [])]).write(tmp_path / "a.pdf")
    boxes = poppler("pdftotext", "-bbox", tmp_path / "a.pdf", "-")
    ends = re.findall(r'xMax="([\d.]+)".*>(?:REACHED|PROVISIONAL|DATA|RECORD)<', boxes)
    assert [float(end) < 558 for end in ends] == [True] * 4


def test_the_signature_never_has_a_page_to_itself(tmp_path):
    for lines in range(44, 56, 3):
        blocks = [Paragraph("Line\n" * lines), Blank("Sketch"), Signature("I did it.")]
        Document("Test", blocks).write(path := tmp_path / "a.pdf")
        assert "Sketch I did it." in pages_of(path)[-1]


def test_when_includes_a_measurement_that_has_only_a_start(tmp_path):
    log = [Entry("event", NIGHT.start, NIGHT.start + 18), Entry("event", NIGHT.start + 2400)]
    found = [finding(span=log[0].span), finding(span=None)]
    write_report(evaluation(found, log=log), path := tmp_path / "a.html")
    assert "from 22:00 to 22:40 (40 min). Times are" in text_of(path)


def test_the_time_between_nights_is_shown_and_the_signature_names_the_data(tmp_path):
    record = fieldwork.record(tmp_path, fieldwork.rows(NIGHT.start, (50, 32 * 3600), step=60))
    asked = ("--set", "hours=22:00-06:00", "--report", path := tmp_path / "a.html")
    found = cli_json("evaluate", "sleeping-quarters", record, *asked)["findings"]
    digest = hashlib.sha256("".join(f"{each['digest']}\n" for each in found).encode()).hexdigest()
    assert "The nights take up 16 h of that." in (signed := signed_part(path))
    assert "Levels over the whole period" in signed
    assert f"The data used has the digest {digest}. Name and title" in signed


def test_the_command_in_the_appendix_gives_the_same_findings(tmp_path):
    path = fieldwork.record(tmp_path, fieldwork.rows(NIGHT.start, (50, 36000), step=60))
    log = fieldwork.sheet(tmp_path, *fieldwork.calibrations(NIGHT.start, 36000))
    asked = ["--from", "2025-03-22T23:00", *fieldwork.facts(windows_closed=True), *log[:2]]
    report = tmp_path / "report.html"
    found = cli_json("evaluate", "sleeping-quarters", path, *asked, "--report", report)
    command = re.search("To reproduce it railnoised (.*) The sheet's", text_of(report))[1]
    assert "--from 2025-03-22T23:00:00-05:00" in command
    assert str(tmp_path) not in command
    with chdir(tmp_path):
        assert cli_json(*shlex.split(command)) == found


def test_an_instrument_that_a_fact_names_is_on_page_one(tmp_path):
    for name in ("bedside", "porch", "elsewhere"):
        rows = fieldwork.rows(NIGHT.start, (45, NIGHT.seconds), step=60)
        record = fieldwork.record(tmp_path, rows, instrument=name)
    asked = ("--instrument", "bedside", "--set", "outside=porch")
    cli("evaluate", "sleeping-quarters", record, *asked, "--report", path := tmp_path / "a.html")
    assert "Also logging: porch." in assert_plain(path)

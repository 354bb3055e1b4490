import hashlib
import re
from dataclasses import replace
from importlib.metadata import version

import pytest

from railnoised import Check, Entry, Event, Figure, Identity, Record, RecordWriter, Series, Span
from railnoised.report.findings import write_report
from tests.report.cases import NIGHT, at, evaluation, finding, measured, steady
from tests.report.reading import chromium, poppler, text_of

both = pytest.mark.parametrize("suffix", ["html", "pdf"])
NO_WIND = Check("wind", "unchecked", "No wind data.", "Town code 7.2", remedy="Log the wind.")
FREIGHT = Span(at("2025-03-23T01:00"), at("2025-03-23T01:20"))
FILE_HASH = "5e" * 32


@pytest.fixture
def report(tmp_path):
    def written(given, suffix="html"):
        write_report(given, path := tmp_path / f"report.{suffix}")
        return text_of(path)

    return written


def fill(writer):
    writer.describe("bunkhouse-3", "America/Chicago")
    writer.append("yard", steady((NIGHT.start, NIGHT.start + 3600), step=10))
    writer.append("yard", steady((NIGHT.start + 5400, NIGHT.end), step=10))
    writer.append("mast", Series.of([NIGHT.start], 600, {"wind_speed": 4.4704, "temperature": 20}))
    for day, serial in ((1, "RETIRED-1"), (20, "A2A-1234"), (25, "LATER-9")):
        identity = Identity(maker="NTi", model="XL2", serial=serial, settings={"range": "mid"})
        writer.add_identity("yard", identity, at(f"2025-03-{day:02}T12:00"))
    for day, level in ((1, 93.1), (20, 94.02), (25, 94.1), (30, 93.3)):
        start = at(f"2025-03-{day:02}T12:00")
        writer.add_mark(Entry("calibration", start, level=level, author="Ada"))
    first = writer.add_mark(Entry("exclude", *FREIGHT, note="a storm", author="Ada"))
    writer.add_mark(replace(first, note="passing freight", author="Ben", amends=first.id))
    writer.add_mark(Entry("note", NIGHT.start, note="elsewhere", instrument="crew", author="Cy"))
    writer.add_event(Event("outage", NIGHT.start + 3600, "Cable unplugged.", instrument="yard"))
    writer.add_event(Event("clock-step", NIGHT.start + 9000, "The clock went forward 2 s."))
    writer.add_event(Event("clock-step", NIGHT.end + 9000, "After the night."))
    writer.add_import("jroe_log.txt", FILE_HASH, "table", "yard", NIGHT)


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    path = tmp_path_factory.mktemp("record") / "bunk house.db"
    with RecordWriter(path) as writer:
        fill(writer)
    with Record(path) as opened:
        yield opened


def night(record, **more):
    found = measured(57.3, NIGHT, NO_WIND, left_out=[(FREIGHT, "passing freight")], simulated=True)
    return evaluation([found], record, span=NIGHT, **more)


def nights(count):
    spans = [Span(NIGHT.start + 86400 * n, NIGHT.end + 86400 * n) for n in range(count)]
    levels = [56 + n / 100 if n % 7 == 3 else 45 for n in range(count)]
    return [measured(*each, period_name="night") for each in zip(levels, spans, strict=True)]


@both
def test_a_night_has_everything_that_an_inspector_signs_for(report, record, suffix):
    given = night(record, about={"operator": "Ada Ćirić", "site": "Track 4 <north>"})
    text = report(given, suffix)
    assert "FAIL PROVISIONAL SIMULATED DATA" in text[:260]
    for expected in (
        "Leq is 57.3 dB(A), which is 2.3 dB over the limit of 55 dB(A).",
        "Wind not checked No wind data. Town code 7.2",
        "No data",
        "Left out",
        "Limit on Leq, 55",
        "The energy mean is 57.3 dB.",
        "Limit not met 57.3 against 55. Town code 7.1(a)",
        "Where Track 4 <north>. What The equipment tested is not stated. Who measured Ada Ćirić.",
        "Zoning residential (default) How the land is zoned.",
        "NTi XL2 A2A-1234 range: mid",
        "10.0 mph (4.5 m/s)",
        "68 °F (20.0 °C)",
        "2025-03-20 12:00:00 94.02 Ada",
        "2025-03-25 12:00:00 94.1 Ada",
        "a storm · Replaced by mark 6 Ada",
        "passing freight · Amends mark 5 Ben",
        "2025-03-22 23:00:00 outage yard Cable unplugged.",
        "The clock went forward 2 s.",
        f"railnoised {version('railnoised')}",
        given.findings[0].digest,
        f"railnoised verify 'bunk house.db' --digest {record.newest_seal().chain}",
        f"jroe_log.txt (table) Its SHA-256 {FILE_HASH}",
        "It is not evidence of any real sound level. Name and title Signature Date",
    ):
        assert expected in text
    for other_time_or_instrument in ("RETIRED", "LATER", "93.1", "93.3", "elsewhere", "After the"):
        assert other_time_or_instrument not in text


@both
def test_a_typed_sheet_lists_its_void_entries_and_needs_no_record(report, suffix):
    log = [
        Entry("background", level=52.1),
        Entry("event", level=99.7, facts={"position": "A"}),
        Entry("event", level=105.6, void="another horn sounded"),
        Entry("weather", facts={"wind_mph": 6, "precipitation": False}),
    ]
    horn = finding(span=None, figure=Figure("Mean", 99.7, 110, lower_limit=96))
    text = report(evaluation([horn], log=log), suffix)
    assert "which is 3.7 dB within the allowed range of 96 to 110 dB(A)." in text
    assert "event 105.6 Void: another horn sounded" in text
    assert "wind (mph): 6; precipitation: no" in text
    assert "It has no calibrations" in text
    assert "no recorded data was used" in text
    assert not re.search("PROVISIONAL|SIMULATED|verify", text)


def test_a_time_in_the_repeated_hour_has_its_offset(report):
    first = at("2025-11-02T01:30")
    log = [Entry("note", first + hours * 3600, note="door") for hours in range(3)]
    text = report(evaluation([finding()], log=log))
    assert "01:30:00 -0500 door 2025-11-02 01:30:00 -0600 door 2025-11-02 02:30:00 door" in text


def test_findings_without_figures_and_no_findings_still_make_a_report(report):
    assert "INCONCLUSIVE The rule found nothing to judge." in report(evaluation([]), "pdf")
    bare = [finding(span=None, figure=None, checks=[], steps=[]) for _ in range(2)]
    assert "Of 2 measurements, 2 could not be decided." in report(evaluation(bare), "pdf")


def test_a_month_has_a_calendar_a_line_for_each_night_and_one_digest(report, record):
    month = nights(31)
    text = report(evaluation(month, record))
    assert "Of 31 nights, 4 failed and 27 passed. The worst: Night of 2025-04-15." in text
    assert re.search("March 2025 .* 25 F 56.0 26 45.0 .* April 2025", text)
    assert "4 2025-03-25 56.0 -1.0 FAIL" in text
    assert "Limit not met in 4 met in 27 Night of 2025-04-15: 56.24 against 55." in text
    assert text.count("The energy mean is 45 dB. (This does not apply to no. 4, 11, 18, 25.)") == 1
    assert text.count("The energy mean is") == 5
    lines = "".join(f"{each.digest}\n" for each in month)
    assert hashlib.sha256(lines.encode()).hexdigest() in text


def test_a_year_stays_of_sane_size(report, record, tmp_path):
    text = report(evaluation(nights(365), record), "pdf")
    assert len(set(re.findall(r"(\S{10}) \S+ [-+]\S+ (?:PASS|FAIL)", text))) == 365
    assert int(re.search(r"Pages: +(\d+)", poppler("pdfinfo", tmp_path / "report.pdf"))[1]) < 20
    assert (tmp_path / "report.pdf").stat().st_size < 500_000


def test_a_browser_prints_the_verdict_first_and_on_every_page(report, record, tmp_path):
    report(night(record))
    chromium(tmp_path / "report.html", f"--print-to-pdf={tmp_path / 'printed.pdf'}")
    pages = poppler("pdftotext", "-layout", tmp_path / "printed.pdf", "-").split("\f")[:-1]
    assert pages[0].index("FAIL") < pages[0].index("Limit on Leq")
    assert all("SIMULATED DATA" in page for page in pages)
    assert [at for at, page in enumerate(pages) if "Signature" in page] == [
        at - 1 for at, page in enumerate(pages) if page.lstrip().startswith("Appendix")
    ]


def test_an_outage_that_began_earlier_and_what_is_unsealed_are_told(report, tmp_path):
    with RecordWriter(tmp_path / "live.db") as writer:
        writer.add_event(Event("outage", NIGHT.start - 900, "No reply.", instrument="yard"))
        writer.seal()
        writer.append("yard", steady((NIGHT.start + 3600, NIGHT.end), step=60))
        text = report(evaluation([measured()], writer.record))
    assert "21:45:00 outage yard No reply." in text
    assert "Not yet sealed Rows from 2025-03-22 23:00:00 on" in text


@both
def test_an_anonymous_report_names_the_employee_nowhere(report, tmp_path, suffix):
    with RecordWriter(tmp_path / "jroe.db") as writer:
        fill(writer)
        writer.describe("jroe", "America/Chicago")
        settings = {"Employee name": "Janey", "threshold": 80}
        writer.add_identity("yard", Identity(settings=settings), NIGHT.start)
        facts = {"employee_badge": "QX771"}
        note = "Janey (QX771) took Janes hat off"
        writer.add_event(Event("start", NIGHT.start + 9, "Logging to /home/jroe/jroe.db."))
        writer.add_mark(Entry("note", NIGHT.start, note="Lunch", author="jroe"))
        writer.add_mark(Entry("note", NIGHT.start, note=note, facts=facts, author="Jane Fail"))
        about = {"employee": "Jane Fail", "employee_id": 2025, "job": "Conductor"}
        found = measured(57.3, subject="Shift of JANE", figure=Figure("Jane's TWA", 57.3, 55))
        named = evaluation([found], writer.record, about=about)
        assert "What Jane Fail." in report(named, suffix)
        text = report(replace(named, anonymous=True), suffix)
    path = tmp_path / f"report.{suffix}"
    hidden = poppler("pdfinfo", path) if suffix == "pdf" else path.read_text(encoding="utf-8")
    assert not re.search("jane|jroe|QX771", text + hidden, re.IGNORECASE)
    assert "withheld under 49 CFR 227.121(a)(1)(iv)" in text
    for kept in ("Job: Conductor", "threshold: 80", "FAIL", "2025-03-22 22:00:00", FILE_HASH):
        assert kept in text

"""Many findings: a manager's two pages, causes, and sounds."""

import re
from dataclasses import replace

import openpyxl
import pytest

from railnoised import Check, Entry, Record, Span
from railnoised.cli.rules.print_findings import print_evaluation
from railnoised.model.finding import Cause, Detail
from railnoised.report.findings import write_report
from railnoised.report.plot import Sounds
from railnoised.report.sections import history
from railnoised.report.sections.scope import Extras, Scope
from tests import fieldwork
from tests.report.cases import NIGHT, evaluation, finding, measured
from tests.report.reading import chromium, pages_of, signed_part, text_of
from tests.support import cli, refusal

FORMULA = "Leq = 10 log10(E / T)."


def nights(count, *checks):
    """Every tenth fails, by 1 dB more than the one before, and is mostly the trains'."""
    found = []
    for n in range(count):
        level, share = (56 + n // 10, 0.9) if n % 10 == 9 else (50, 0.4)
        found.append(
            finding(
                level,
                Span(NIGHT.start + 86400 * n, NIGHT.end + 86400 * n),
                *checks,
                period_name="night",
                causes=[Cause("trains", share, level - 1), Cause("furnace", 1 - share, 44)],
                steps=[FORMULA, f"E is {n}."],
            )
        )
    return found


def test_a_month_opens_with_two_pages_for_a_manager(tmp_path):
    write_report(evaluation(nights(30), about={"site": "Bunkhouse 3"}), path := tmp_path / "a.pdf")
    first, second, third, *_ = pages = pages_of(path)
    assert "Of 30 nights, 3 failed and 27 passed." in first
    assert "Where Bunkhouse 3." in first
    assert "Over the 3 nights that failed" in first
    assert "Trend" in first
    assert "Furnace 55% 10% 44.0 dB Trains 45% 90% 57.0 dB" in second
    assert re.search("The worst nights .* 30 2025-04-20 58.0 -3.0 trains 90% FAIL", second)
    assert "fall by 3.0 dB. A fall of 2.0 dB would do so for 2 of the 3" in second
    assert "Each night" in third
    assert " ".join(pages).count(FORMULA) == 1


def test_every_night_shows_what_made_it(tmp_path):
    """Two causes of 50 dB make 53.0, and only a table of one row of numbers is joined."""
    found = [
        replace(
            each,
            causes=[Cause("trains", 0.5, 50), Cause("furnace", 0.5, 50)],
            details=[
                Detail("Counts", ["Over 45", "L90"], [[str(100 + n), "33.0"]]),
                Detail("Loudest", ["Time", "SEL"], [["01:36", "91.0"]]),
            ],
            notes=[f"The wall was learned from {n} sounds."],
        )
        for n, each in enumerate(nights(20))
    ]
    write_report(evaluation(found), path := tmp_path / "a.html")
    signed = signed_part(path)
    assert "Night All the sound Trains Furnace Over 45 L90 2025-03-22 53.0 50.0 50.0 100" in signed
    assert "2025-04-10 53.0 50.0 50.0 119 33.0" in signed
    assert "All the sound 53.0 dB 100%" in signed
    assert "The Leq of each cause alone, night by night." in signed
    assert signed.count("The wall was learned") == 3 + 1
    assert all(each.notes[0] in text_of(path) for each in found)


def test_a_firm_fail_is_not_called_provisional(tmp_path, capsys):
    found = nights(20)
    doubt = Check("clock", "unchecked", "It was not synchronized.")
    found[19] = replace(found[19], checks=[*found[19].checks, doubt])
    found[19] = replace(found[19], details=[Detail("Loudest", ["SEL"], [["91.0"]])])
    write_report(evaluation(found), path := tmp_path / "a.html", Extras(summary=True))
    assert "PROVISIONAL" not in (text := text_of(path))
    assert "The fail is firm for Night of 2025-03-31. 1 other result is provisional" in text
    assert "The worst: Night of 2025-04-10 (provisional)." in text
    print_evaluation(evaluation(found))
    printed = capsys.readouterr().out
    assert printed.startswith("FAIL  Yard curfew")
    assert "91.0" in printed
    write_report(evaluation(found[10:]), path, Extras(summary=True))
    assert "FAIL PROVISIONAL" in text_of(path)


def test_many_calibrations_are_summed_up_before_the_signature(tmp_path):
    log = [Entry("calibration", NIGHT.start + 60 * n, level=114 + n / 100) for n in range(21)]
    write_report(evaluation([finding()], log=log), path := tmp_path / "a.html")
    assert "21 2025-03-22 22:00:00 2025-03-22 22:20:00 114.0 to 114.2 dB" in signed_part(path)
    assert "114.07" not in signed_part(path)
    assert "22:07:00 114.07" in text_of(path)


def test_proposals_that_are_in_no_log_are_in_the_log_sheet(tmp_path):
    logged, own = Span(NIGHT.start - 60, NIGHT.start + 60), Span(NIGHT.end - 600, NIGHT.end)
    entry = Entry("sound", *logged, note="fan", facts={"cause": "hvac", "confirmed": False})
    found = finding(sounds=[(logged.overlap(NIGHT), "fan", False), (own, "fan", False)])
    write_report(evaluation([found], log=[entry]), path := tmp_path / "a.html")
    assert "confirmed the cause of 2 sounds" in (signed := signed_part(path))
    assert re.search("fan . 1 10 min . proposed, in no log", signed)


def test_half_a_year_with_much_to_say_stays_on_two_pages(tmp_path):
    doubts = [Check(f"doubt {n}", "unchecked", "Long words. " * 60) for n in range(9)]
    about = {f"{key} {n}": "Wordy " * 90 for key in ("site", "operator", "job") for n in range(6)}
    given = evaluation(nights(183, *doubts), about=about)
    write_report(given, path := tmp_path / "a.pdf", Extras(summary=True))
    first, second = pages_of(path)
    assert "The table of checks has 4 more." in first
    assert "Mar 2025" in second
    assert "This is a summary, and is not signed." in second


def test_a_browser_prints_the_summary_on_two_pages_too(tmp_path):
    doubts = [Check(f"doubt {n}", "unchecked", "Long words. " * 12) for n in range(6)]
    about = dict.fromkeys(("site", "operator", "meter", "calibrator", "client"), "Wordy " * 20)
    given = evaluation(nights(183, *doubts), about=about)
    write_report(given, path := tmp_path / "a.html", Extras(summary=True))
    chromium(path, f"--print-to-pdf={tmp_path / 'printed.pdf'}")
    assert len(pages_of(tmp_path / "printed.pdf")) == 2


def test_the_summary_alone_is_asked_for_with_a_flag(tmp_path):
    log = fieldwork.sheet(tmp_path, *fieldwork.events(NIGHT.start, (50, 28800)))
    asked = ("evaluate", "sleeping-quarters", *log, "--summary")
    assert cli(*asked, "--report", tmp_path / "a.pdf").exit_code == 0
    (only,) = pages_of(tmp_path / "a.pdf")
    assert "Signature" not in only
    assert "--report FILE.pdf" in refusal(*asked, "--report", tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("names", "told"),
    [(["day sleep"] * 2, "day sleep periods"), (["night", "stay"], "periods")],
)
def test_a_days_sleep_is_not_called_a_night(tmp_path, names, told):
    found = [finding(span=None, period_name=name) for name in names]
    write_report(evaluation(found), path := tmp_path / "a.html")
    assert f"Both {told} passed." in text_of(path)
    assert "night" not in text_of(path).lower()


def test_time_that_was_not_judged_is_told_on_page_one(tmp_path):
    found = nights(6)
    empty = Check("not judged", "ok", "Two empty nights were not judged.")
    found[4] = replace(found[4], checks=[*found[4].checks, empty])
    write_report(evaluation(found), path := tmp_path / "a.pdf", Extras(summary=True))
    assert empty.detail in pages_of(path)[0]


def test_a_night_shows_what_made_it_and_each_sound_has_one_lane(tmp_path):
    runs = [Span(at, at + 600) for at in range(int(NIGHT.start), int(NIGHT.end), 1800)]
    sounds = [(run, "furnace", at < 10) for at, run in enumerate(runs)]
    sounds += [(runs[0], f"train {n}", True) for n in range(12)]
    loudest = Detail("Loudest events", ["Time", "SEL"], [["01:36", "91.0"]])
    found = measured(sounds=sounds, causes=[Cause("trains", 0.73, 50.1)], details=[loudest])
    rows = fieldwork.rows(NIGHT.start, (48, NIGHT.seconds), step=60)
    with Record(fieldwork.record(tmp_path, rows, instrument="yard")) as record:
        plot = history.of_finding(Scope(evaluation([found], record)), found)
        write_report(evaluation([found], record), path := tmp_path / "a.pdf")
    (lanes,) = (layer.lanes for layer in plot.layers if isinstance(layer, Sounds))
    assert [(lane.spans, lane.proposed) for lane in lanes[:2]] == [
        (runs[:10], False),
        (runs[10:], True),
    ]
    assert len(lanes) <= 8
    assert sum(len(lane.spans) for lane in lanes) == len(sounds)
    for expected in ("furnace, proposed", "Trains 50.1 dB 73%", "Time SEL 01:36 91.0"):
        assert expected in text_of(path)


def test_many_sounds_are_summed_up_and_the_workbook_has_each(tmp_path):
    def sound(n, **more):
        facts = {"cause": "hvac", "pattern": "furnace", "confirmed": n < 60, "reason": "It cycles."}
        start = NIGHT.start + 200 * n
        return Entry("sound", start, start + 60, level=50 + n % 2, facts=facts, **more)

    log = [sound(n, author="Ada") for n in range(100)] + [sound(100, void="a fan", author="Ben")]
    log.append(Entry("occupied", *NIGHT, note="crew 7"))
    given = evaluation([finding()], log=log)
    write_report(given, path := tmp_path / "a.html")
    for expected in (
        "furnace heating and cooling 60 1 h 50.0 to 51.0 dB subtracted confirmed Ada",
        "40 40 min 50.0 to 51.0 dB subtracted proposed",
        "1 1 min not used rejected Ben",
        "occupied Start Duration Details 2025-03-22 22:00:00 8 h crew 7",
    ):
        assert expected in signed_part(path)
    write_report(given, tmp_path / "a.xlsx")
    head, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx")["Sound entries"].values
    standings = [row[head.index("standing")] for row in rows]
    assert standings == ["confirmed"] * 60 + ["proposed"] * 40 + ["rejected"]


def test_an_employee_named_like_a_color_does_not_break_the_trend(tmp_path):
    given = evaluation(nights(2), about={"employee": "Ann Good"}, anonymous=True)
    write_report(given, path := tmp_path / "a.html")
    assert "Good" not in text_of(path)

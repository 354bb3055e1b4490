"""Bounds, attestations, equipment and seals in the terminal, the dashboard and a report."""

import math
from types import SimpleNamespace

import pytest
from rich.console import Console

from railnoised import Entry, Figure, Flag, Outlook, Record
from railnoised.cli.rules.print_findings import print_evaluation
from railnoised.model.formatting import bounds_text, figure_text, limit_text, margin_text
from railnoised.operations.judging.watch import Watch, WatchState
from railnoised.report.findings import write_report
from railnoised.report.sections import history
from railnoised.report.sections.scope import Scope
from railnoised.steps import attested
from railnoised.tui.finding_text import details
from tests import fieldwork
from tests.record.making import altered, sql
from tests.report.cases import NIGHT, ZONE, evaluation, finding, measured
from tests.report.reading import text_of
from tests.support import cli


def squeezed(text):
    return " ".join(text.split())


@pytest.fixture(params=["terminal", "dashboard", "report"])
def shown(request, tmp_path, capsys):
    def show(found):
        if request.param == "report":
            write_report(evaluation([found]), tmp_path / "r.html")
            return squeezed(text_of(tmp_path / "r.html"))
        if request.param == "terminal":
            print_evaluation(evaluation([found]))
        else:
            Console(width=300).print(details(WatchState(Watch("curfew"), 0, False, found), ZONE))
        return squeezed(capsys.readouterr().out)

    return show


def test_bounds_every_figure_and_an_open_action_level_are_shown(shown):
    figures = [Figure("Leq", 48, 55, least=46.04, most=51), Figure("Lmax", 71.26, 80)]
    text = shown(finding(figure=None, figures=figures, values={"action_level": None}))
    assert "could be 46.0 to 51.0" in text
    assert "71.3 dB(A)" in text
    assert "cannot tell whether the action level is reached" in text


def test_an_exact_figure_has_no_bounds_and_a_known_action_level_no_doubt(shown):
    text = shown(finding(values={"action_level": False}))
    assert "could be" not in text
    assert "cannot tell" not in text


@pytest.mark.parametrize("shown", ["terminal", "dashboard"], indirect=True)
def test_missing_attestations_are_one_line_with_one_remedy(shown):
    checks = [
        attested("doors_shut", None, "the doors were shut", "7.1"),
        attested("fan_off", None, "the fan was off", "7.2"),
        attested("dog_out", True, "the dog was out", "7.3"),
    ]
    text = shown(finding(48, NIGHT, *checks))
    assert "Nobody has attested: doors shut, fan off." in text
    assert "Nobody has attested that" not in text
    assert text.count("--set doors_shut=true --set fan_off=true") == text.count("--set") / 2 == 1
    assert "The operator attests that the dog was out." in text


def test_figures_are_worded_as_they_are_compared():
    lead = Figure("Lead", 12.88, 12.86, unit="s", decimals=2)
    assert (figure_text(lead), margin_text(lead)) == ("12.88 s", "-0.02 s")
    assert limit_text(Figure("Lead", 20, math.inf, lower_limit=15, unit="s")) == "15 or more"
    assert bounds_text(Figure("Leq", 50, 55, most=math.inf)) == "50.0 or more"
    assert bounds_text(Figure("Leq", 50, 55, least=-math.inf)) == "50.0 or less"
    assert bounds_text(Figure("Leq", 50, 55, least=49.99, most=50.01)) == ""


def test_the_log_sheet_has_the_equipment_measured_levels_and_wind_direction(tmp_path):
    meter = {"role": "meter", "class": 1, "certified": "2025-01-07", "serial": "A2A-17"}
    event = Entry("event", NIGHT.start, NIGHT.start + 10)
    log = [
        Entry("equipment", facts=meter),
        Entry("weather", NIGHT.start, facts={"wind_direction": "NNW"}),
        event,
    ]
    write_report(evaluation([finding(entry_levels=[(event, 91.26)])], log=log), tmp_path / "r.html")
    text = text_of(tmp_path / "r.html")
    for words in ("A2A-17", "2025-01-07", "The calibrator, its class", "91.3 measured", "NNW"):
        assert words in text


def test_a_tone_is_labeled_as_one_in_the_plot(tmp_path):
    parts = (48, 600), (94, 60, Flag.CALIBRATION), (48, 600)
    tone = NIGHT._replace(start=NIGHT.start + 600, end=NIGHT.start + 660)
    path = fieldwork.record(tmp_path, fieldwork.rows(NIGHT.start, *parts), instrument="yard")
    found = measured(left_out=[(tone, "calibration tone")])
    with Record(path) as record:
        plot = history.of_finding(Scope(evaluation([found], record)), found)
    shades = {layer.label: getattr(layer, "spans", None) for layer in plot.layers}
    assert shades["Calibration tone"] == [tone]
    assert not {"Left out", "Implausible"} & shades.keys()


@pytest.fixture
def night(tmp_path):
    path = fieldwork.record(tmp_path, fieldwork.rows(NIGHT.start, (45, NIGHT.seconds), step=60))
    wind = fieldwork.rows(NIGHT.start, (9, NIGHT.seconds), name="wind_speed", step=60)
    fieldwork.record(tmp_path, wind, instrument="mast")

    def report():
        result = cli("evaluate", "sleeping-quarters", path, "--report", tmp_path / "r.html")
        return result.exit_code, squeezed(text_of(tmp_path / "r.html"))

    return SimpleNamespace(path=path, report=report)


def test_a_report_of_an_intact_record_says_so_and_can_be_signed(night):
    status, text = night.report()
    assert (status, "Signature" in text) == (0, True)
    assert "The rows and marks used match their seals." in text


@pytest.mark.parametrize(
    ("script", "status", "told"),
    [
        ("UPDATE raw_meter SET LAeq = 4000", 3, "rows changed since seal"),
        ("UPDATE rollups SET high = 1 WHERE high = 9", 0, "the roll-ups disagree"),
    ],
)
def test_a_report_of_a_damaged_record_cannot_be_signed(night, script, status, told):
    altered(night.path, script)
    found, text = night.report()
    assert (found, "Signature" in text) == (status, False)
    assert told in text
    assert "DAMAGED RECORD" in text


def test_a_report_names_a_backdated_mark(night):
    columns = "made, author, kind, start, note, void, facts"
    sql(night.path, f"INSERT INTO marks ({columns}) VALUES (1, 'A', 'note', 1, 'x', '', '{{}}')")
    _, text = night.report()
    assert "Marks not yet sealed 1" in text
    assert "Signature" not in text


def test_findings_that_lack_different_attestations_share_one_sentence(tmp_path):
    checks = [attested(fact, None, f"{fact} held", "") for fact in ("a", "b", "c")]
    both = [finding(48, NIGHT, *checks[:2]), finding(49, NIGHT, *checks)]
    write_report(evaluation(both), tmp_path / "r.html")
    assert text_of(tmp_path / "r.html").count("that a held; that b held; or that c held.") == 1


def test_the_log_sheet_has_the_level_of_a_calibration_that_was_only_marked(tmp_path):
    rows = fieldwork.rows(NIGHT.start, (113.8, 20), (48, 600))
    with Record(fieldwork.record(tmp_path, rows, instrument="yard")) as record:
        log = [Entry("calibration", NIGHT.start)]
        write_report(evaluation([measured()], record, log=log), tmp_path / "r.html")
    assert "113.8 measured" in text_of(tmp_path / "r.html")


@pytest.mark.parametrize(("highest", "value"), [(100, 84), (123, 123)])
def test_a_projection_is_not_shown_under_another_figures_name(highest, value):
    figures = [Figure("TWA", 80, 90), Figure("Highest level", highest, 120)]
    outlook = Outlook(used=0.25, projected=84, heading_over=False)
    found = finding(figure=None, figures=figures, outlook=outlook)
    assert WatchState(Watch("exposure"), NIGHT.start, True, found, period=NIGHT).value == value

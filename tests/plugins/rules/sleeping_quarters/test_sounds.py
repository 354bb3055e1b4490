"""What `sound` entries take out of a night, and when the verdict can rest on them."""

import numpy as np
import pytest
from pytest import approx

from railnoised import Flag
from tests.fieldwork import HOUR, entry, events
from tests.plugins.rules.sleeping_quarters.nights import (
    EIGHT,
    FLOOR,
    FURNACE,
    NIGHT,
    arguments,
    energy,
    furnace,
    judged,
    leq8,
    outcome,
    sound,
    stored,
)
from tests.support import cli

TRAIN, LOUD_TRAIN = (700, 300, 68), (700, 300, 77)  # both come during the furnace's first run
TELEVISION = (HOUR, 2 * HOUR, 60 + 6 * np.sin(np.arange(2 * HOUR) / 7))


def near(level):
    """Rows are stored to 0.01 dB, and what is left of a loud furnace magnifies that."""
    return approx(level, abs=0.03)


@pytest.mark.parametrize("step", [1, 60, 900])
def test_a_train_during_a_furnace_run_still_counts(tmp_path, step):
    found = judged(tmp_path, stored(tmp_path, FLOOR, TRAIN, *FURNACE, step=step), *furnace())
    assert found.leq8 == near(leq8(FLOOR, TRAIN))
    assert found.leq8_all == near(leq8(FLOOR, TRAIN, *FURNACE))
    assert outcome(found) == ("pass", "firm")
    assert f"With nothing taken out, Leq(8) is {found.leq8_all:.1f} dB(A)" in found.notes[0]
    quieter = [(start, seconds, 59) for start, seconds, _ in FURNACE]
    most = 10 * np.log10((energy(FLOOR, TRAIN, *FURNACE) - energy(*quieter)) / EIGHT)
    assert found.figures[0]["most"] == near(most)


def test_a_wavering_furnace_is_subtracted_whole(tmp_path):
    wavering = np.tile([59.0, 61.0], 300)
    level = round(10 * np.log10((10**5.9 + 10**6.1) / 2), 2)
    path = stored(tmp_path, FLOOR, TRAIN, *((start, 600, wavering) for start, _, _ in FURNACE))
    assert judged(tmp_path, path, *furnace(level=level)).leq8 == approx(
        leq8(FLOOR, TRAIN), abs=0.05
    )


@pytest.mark.parametrize(
    ("idling", "expected"),
    [
        (53.5, ("pass", "firm")),
        (54.5, ("pass", "provisional")),
        (55.5, ("fail", "provisional")),
        (56.5, ("fail", "firm")),
    ],
)
def test_a_verdict_is_firm_only_if_it_holds_a_decibel_either_way(tmp_path, idling, expected):
    path = stored(tmp_path, (0, EIGHT, idling), *FURNACE)
    found = judged(tmp_path, path, *furnace(), observed=True)
    assert (found.leq8, outcome(found)) == (near(idling), expected)
    assert (found.status("sound levels") == "unchecked") == found.provisional


def test_a_furnace_that_is_logged_twice_is_subtracted_once(tmp_path):
    idling = (0, EIGHT, 62)
    again = furnace([(start + 5, 590, 0) for start, _, _ in FURNACE], level=59.5)
    found = judged(tmp_path, stored(tmp_path, idling, *FURNACE), *furnace(), *again)
    assert found.leq8 == near(62)


def test_a_level_that_the_record_contradicts_hides_no_train(tmp_path):
    path = stored(tmp_path, FLOOR, LOUD_TRAIN, FURNACE[0])
    found = judged(tmp_path, path, *furnace(FURNACE[:1], level=80))
    assert (found.verdict, found.status("steady sounds")) == ("inconclusive", "failed")
    assert found.figures[0]["most"] >= leq8(FLOOR, LOUD_TRAIN)


def test_a_contradicted_level_that_changes_nothing_is_only_noted(tmp_path):
    found = judged(tmp_path, stored(tmp_path, FLOOR, FURNACE[0]), *furnace(FURNACE[:1], level=80))
    assert outcome(found) == ("pass", "firm")
    assert any("too quiet for the steady level" in note for note in found.notes)


@pytest.mark.parametrize("stated", [{"hvac": 66.5}, {"hvac": 80}, {"hvac": 64, "other": 64}])
def test_overstating_a_steady_sound_makes_no_pass_firm(tmp_path, stated):
    idling, fan = (0, EIGHT, 57), (0, EIGHT, 64)
    log = [sound(fan, cause, level) for cause, level in stated.items()]
    found = judged(tmp_path, stored(tmp_path, idling, fan, step=60), *log)
    assert outcome(found) == ("pass", "provisional")
    assert found.figures[0]["most"] == near(leq8(idling, fan) + 10 * np.log10(1 - 10**-0.1))


@pytest.mark.parametrize("parts", [1, 3])
def test_a_residual_under_the_lasting_sound_hides_no_locomotive(tmp_path, parts):
    path = stored(tmp_path, (0, EIGHT, 56), (HOUR, 3 * HOUR, 60), step=10)
    spans = [(HOUR + n * HOUR, 3 * HOUR // parts, 0) for n in range(parts)]
    found = judged(tmp_path, path, *(sound(span, "other", residual=30) for span in spans))
    assert (outcome(found), found.status("residuals")) == (("pass", "provisional"), "unchecked")
    assert found.figures[0]["most"] >= 56


@pytest.mark.parametrize(
    ("hours", "excluded", "level", "standing"),
    [
        (8, 0, 62, "provisional"),
        (3, 2, 62, "provisional"),
        (4, 0, 62, "firm"),
        (8, 0, 50, "firm"),
    ],
)
def test_residuals_cannot_stand_for_most_of_a_night(tmp_path, hours, excluded, level, standing):
    loud = (0, hours * HOUR, level)
    log = [entry("exclude", NIGHT + 2.5 * HOUR, 2.5 * HOUR)] if excluded else []
    path = stored(tmp_path, FLOOR, loud, step=60)
    found = judged(tmp_path, path, sound(loud, "other", residual=35), *log)
    assert outcome(found) == ("pass", standing)


@pytest.mark.parametrize("keys", [{}, {"residual": 35}])
def test_a_television_around_a_dispatchers_times_makes_no_firm_fail(tmp_path, keys):
    television = (HOUR, 3 * HOUR, 68)
    trains = [sound((HOUR + 900 + n * 1800, None, 0), "railroad") for n in range(4)]
    path = stored(tmp_path, FLOOR, television, step=10)
    found = judged(tmp_path, path, sound(television, "other", **keys), *trains, observed=True)
    assert (outcome(found), found.status("shared time")) == (("fail", "provisional"), "unchecked")
    assert found.figures[0]["least"] <= 35


@pytest.mark.parametrize(("level", "standing"), [(80, "provisional"), (70, "firm")])
def test_an_exclusion_over_a_known_train_makes_no_firm_pass(tmp_path, level, standing):
    train = (2 * HOUR, 200, level)
    log = entry("exclude", NIGHT + 2 * HOUR - 100, 600), sound(train, "railroad")
    found = judged(tmp_path, stored(tmp_path, FLOOR, train, step=10), *log)
    assert (found.leq8, outcome(found)) == (35, ("pass", standing))
    assert found.figures[0]["most"] == near(leq8(FLOOR, train))


@pytest.mark.parametrize("kind", [{"kind": "sound", "cause": "hvac"}, {"kind": "exclude"}])
def test_another_rooms_entry_takes_nothing_from_a_typed_level(tmp_path, kind):
    typed = entry("event", NIGHT, EIGHT, 58, instrument="east")
    other = entry("note", NIGHT, 2 * HOUR, 63, instrument="west") | kind
    assert judged(tmp_path, None, typed, other).leq8 == 58
    assert judged(tmp_path, None, typed, other | {"instrument": "east"}).leq8 < 55


def test_one_rooms_stay_does_not_empty_anothers_typed_night(tmp_path):
    log = [
        entry("occupied", NIGHT, EIGHT, instrument="east"),
        entry("event", NIGHT, EIGHT, 50, instrument="east"),
        entry("event", NIGHT + 24 * HOUR, EIGHT, 60, instrument="west"),
    ]
    given = "evaluate", "sleeping-quarters", *arguments(tmp_path, None, *log, length=32 * HOUR)
    assert "one room at a time" in cli(*given).stderr
    assert [cli(*given, "--instrument", room).exit_code for room in ("east", "west")] == [0, 1]


def test_a_sound_without_a_level_is_an_exclusion(tmp_path):
    path = stored(tmp_path, FLOOR, (4 * HOUR, 300, 70), TELEVISION)
    as_sound = judged(tmp_path, path, sound(TELEVISION, "other", note="television"))
    excluded = judged(tmp_path, path, entry("exclude", NIGHT + HOUR, 2 * HOUR, note="television"))
    assert as_sound.leq8 == near(leq8((0, 6 * HOUR, 35), (0, 300, 70)) + 10 * np.log10(8 / 6))
    for key in ("figures", "left_out", "checks"):
        assert as_sound[key] == excluded[key]


def test_a_residual_stands_for_its_span(tmp_path):
    train = (4 * HOUR, 300, 70)
    path = stored(tmp_path, FLOOR, train, TELEVISION)
    found = judged(tmp_path, path, sound(TELEVISION, "other", residual=35))
    assert (found.leq8, outcome(found)) == (near(leq8(FLOOR, train)), ("pass", "firm"))
    louder = judged(tmp_path, path, sound(TELEVISION, "other", residual=90))
    assert louder.leq8 == louder.leq8_all


@pytest.mark.parametrize("keys", [{}, {"residual": 35}])
@pytest.mark.parametrize("seconds", [200, None])
def test_no_other_sound_takes_a_known_train_out(tmp_path, keys, seconds):
    train = (2 * HOUR, 200, 80)
    path = stored(tmp_path, FLOOR, train, TELEVISION)
    log = sound(TELEVISION, "other", **keys), sound((2 * HOUR, seconds, 0), "railroad")
    found = judged(tmp_path, path, *log)
    assert found.verdict == "fail"
    assert found.leq8 >= leq8(train)


def test_a_verdict_that_needs_proposals_is_provisional_until_they_are_confirmed(tmp_path):
    path = stored(tmp_path, FLOOR, TRAIN, *FURNACE)
    proposed = furnace(confirmed=False, pattern="Furnace")
    found = judged(tmp_path, path, *proposed)
    assert (outcome(found), found.status("proposals")) == (("pass", "provisional"), "unchecked")
    assert found.figures[0]["most"] == found.leq8_all
    assert not judged(tmp_path, path, *proposed, confirmed_patterns=["furnace"]).provisional
    # Half of the runs are enough to bring this night under the limit.
    assert not judged(tmp_path, path, *furnace(FURNACE[:8]), *proposed[8:]).provisional


def test_a_verdict_that_holds_without_its_proposals_is_firm(tmp_path):
    proposed = furnace(FURNACE[:4], confirmed=False)
    assert not judged(tmp_path, stored(tmp_path, FLOOR, *FURNACE[:4]), *proposed).provisional
    loud = stored(tmp_path, FLOOR, LOUD_TRAIN, *FURNACE[:4])
    assert outcome(judged(tmp_path, loud, *proposed, observed=True)) == ("fail", "firm")


def test_a_proposal_does_not_hide_an_overload(tmp_path):
    flags = np.where(np.arange(EIGHT) == HOUR + 5, Flag.OVERLOAD, 0)
    path = stored(tmp_path, FLOOR, flags=flags)
    found = judged(tmp_path, path, sound((HOUR, 60, 0), "other", confirmed=False))
    assert (outcome(found), found.figures[0]["most"]) == (("pass", "provisional"), None)


@pytest.mark.parametrize(
    ("train", "keys", "standing"),
    [
        (LOUD_TRAIN, {}, "firm"),
        (LOUD_TRAIN, {"confirmed": False}, "provisional"),
        (LOUD_TRAIN, {"level": 70}, "provisional"),
        (TRAIN, {}, "provisional"),
    ],
)
def test_confirmed_railroad_sounds_fail_a_night_by_themselves(tmp_path, train, keys, standing):
    path = stored(tmp_path, FLOOR, train, (4 * HOUR, HOUR, 66))
    found = judged(tmp_path, path, sound(train, "railroad", **keys))
    assert (found.leq8, outcome(found)) == (found.leq8_all, ("fail", standing))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_train_that_holds_no_whole_row_makes_no_firm_fail(tmp_path):
    path = stored(tmp_path, FLOOR, LOUD_TRAIN, step=900)
    assert outcome(judged(tmp_path, path, sound(LOUD_TRAIN, "railroad"))) == ("fail", "provisional")


def test_time_that_may_be_another_sounds_makes_no_firm_fail(tmp_path):
    path = stored(tmp_path, FLOOR, LOUD_TRAIN)
    log = sound(LOUD_TRAIN, "railroad"), sound(LOUD_TRAIN, "other", confirmed=False)
    assert outcome(judged(tmp_path, path, *log)) == ("fail", "provisional")


def test_a_steady_sound_is_subtracted_from_a_typed_level(tmp_path):
    typed = events(NIGHT, (leq8(FLOOR, TRAIN, *FURNACE), EIGHT))
    found = judged(tmp_path, None, *typed, *furnace())
    assert (found.leq8, outcome(found)) == (approx(leq8(FLOOR, TRAIN), abs=0.05), ("pass", "firm"))
    unknown = judged(tmp_path, None, *typed, *furnace(level=None), observed=True)
    assert outcome(unknown) == ("fail", "provisional")


def test_days_on_end_are_judged_by_what_is_left(tmp_path):
    length, idling = 72 * HOUR, (47 * HOUR, 2 * HOUR, 58)
    runs = [(start, 600, 60) for start in range(600, 20 * HOUR, 1800)]
    path = stored(tmp_path, (0, length, 35), idling, *runs, step=10, length=length)
    found = judged(tmp_path, path, *furnace(runs), length=length)
    assert (found.leq8, found.leq8_all) == (near(leq8(FLOOR, idling)), near(leq8(FLOOR, *FURNACE)))


@pytest.mark.parametrize(
    ("entries", "given", "said"),
    [
        ([entry("sound", NIGHT, 60)], {}, "has no cause"),
        ([entry("sound", NIGHT, 60, cause="furnace")], {}, "'railroad', 'hvac' or 'other'"),
        ([entry("sound", NIGHT, cause="hvac")], {}, "takes nothing out"),
        ([entry("sound", NIGHT, 60, 50, cause="hvac", residual=30)], {}, "both a level and"),
        ([entry("sound", NIGHT, 60, cause="hvac", confirm=True)], {}, "'confirmed'"),
        (furnace(pattern="furnace"), {"confirmed_patterns": "furnance"}, "'furnace'"),
    ],
)
def test_a_mistaken_sound_is_refused(tmp_path, entries, given, said):
    path = stored(tmp_path, FLOOR, step=60)
    result = cli("evaluate", "sleeping-quarters", *arguments(tmp_path, path, *entries, **given))
    assert result.exit_code == 2
    assert said in result.stderr


@pytest.mark.parametrize("form", [["--verbose"], ["--json"]])
def test_anonymous_results_name_nobody_in_a_sound(tmp_path, form):
    path = stored(tmp_path, FLOOR, TELEVISION, step=10)
    given = arguments(tmp_path, path, sound(TELEVISION, "other", note="Okonkwo's radio"))
    sheet = tmp_path / "sheet.toml"
    sheet.write_text(f'[about]\nemployee = "A. Okonkwo"\n{sheet.read_text()}')
    assert "Okonkwo" in cli("evaluate", "sleeping-quarters", *given, *form).stdout
    shown = cli("evaluate", "sleeping-quarters", *given, *form, "--anonymous").stdout
    assert "radio" in shown
    assert "Okonkwo" not in shown


def test_a_report_says_which_causes_count(tmp_path):
    idling, runs = (0, EIGHT, 56), [(start, 600, 64) for start, _, _ in FURNACE]
    path = stored(tmp_path, idling, *runs, step=10)
    given = arguments(tmp_path, path, *furnace(runs, level=64), hours="22:00-06:00")
    report = tmp_path / "night.html"
    cli("evaluate", "sleeping-quarters", *given, "--report", report)
    assert "Only this counts toward the limit: not attributed." in report.read_text()


def test_the_main_cause_of_a_fail_is_one_that_counts(tmp_path):
    runs = [(day * 24 * HOUR + start, 600, 64) for day in range(4) for start, _, _ in FURNACE]
    path = stored(tmp_path, (0, 80 * HOUR, 56), *runs, step=10, length=80 * HOUR)
    given = arguments(tmp_path, path, *furnace(runs, level=64), hours="22:00-06:00")
    share = energy((0, EIGHT, 56)) / energy((0, EIGHT, 56), *runs[:16])
    assert f"not attributed {share:.0%}" in cli("evaluate", "sleeping-quarters", *given).stdout

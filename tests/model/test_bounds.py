"""A finding's verdict follows from the least and the most that its figures can be."""

import math
from dataclasses import replace

import pytest

from railnoised import Figure, Finding
from railnoised.steps import Bounds, Doubt, attested, limit_check


def finding(*figures):
    checks = [limit_check(each, "", name=each.label) for each in figures]
    return Finding(subject="", span=None, values={}, checks=checks, figures=figures)


def doubted(value, least, most, *, decisive=False, label="Leq", **more):
    doubt = Doubt("cause", "Something is unknown.", least, most, decisive=decisive)
    return Bounds.exactly(value).widened(doubt).figure(label, 55, **more)


@pytest.mark.parametrize(
    ("figure", "verdict", "provisional"),
    [
        (Figure("Leq", 54, 55), "pass", False),
        (Figure("Leq", 54, 55, least=20, most=55.04), "pass", False),
        (Figure("Leq", 54, 55, most=55.06), "pass", True),
        (Figure("Leq", 54, 55, most=math.inf), "inconclusive", False),
        (Figure("Leq", 56, 55, least=55.1, most=math.inf), "fail", False),
        (Figure("Leq", 56, 55, least=54), "fail", True),
        (Figure("Leq", 56, 55, least=-math.inf), "inconclusive", False),
        (doubted(54, 54, 57, decisive=True), "inconclusive", False),
        (doubted(56, 54, 56, decisive=True), "inconclusive", False),
        (doubted(54, 54, math.inf), "pass", True),
        (doubted(52, 49, 52, lower_limit=50), "pass", True),
        (doubted(48, 48, math.inf, decisive=True, lower_limit=50), "inconclusive", False),
    ],
)
def test_the_verdict_follows_from_the_bounds(figure, verdict, provisional):
    found = finding(figure)
    assert (found.verdict, found.provisional) == (verdict, provisional)
    assert replace(found, subject="a copy").checks == found.checks


def test_one_sure_fail_is_the_headline_whatever_the_other_figures_may_be():
    found = finding(doubted(56, 50, 60, decisive=True), Figure("Highest", 121, 120))
    assert (found.verdict, found.provisional) == ("fail", False)
    assert [each.label for each in found.figures] == ["Highest", "Leq"]
    assert found.figure.label == "Highest"


def test_copies_do_not_keep_stale_bounds_or_figures():
    figure = replace(Figure("Leq", 54, 55), value=60)
    assert (figure.least, figure.most) == (60, 60)
    assert replace(finding(Figure("Leq", 54, 55)), figure=figure).figures == (figure,)


@pytest.mark.parametrize(("threshold", "reached"), [(50, True), (53, None), (57, False)])
def test_thresholds_are_read_against_the_bounds(threshold, reached):
    assert doubted(54, 49.96, 56).reaches(threshold) is reached


def test_bounds_carry_through_a_mean():
    loud = Bounds.exactly(100).widened(Doubt("gap", "", 100, 106))
    mean = Bounds.combined([loud, Bounds.exactly(98)], lambda levels: sum(levels) / 2).plus(1)
    assert (mean.value, mean.least, mean.most, mean.doubts[0].most) == (100, 100, 103, 103)


def test_an_attestation_names_its_fact():
    assert {attested("shut", each, "it was shut", "").fact for each in (None, True, False)} == {
        "shut"
    }

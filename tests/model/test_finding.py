import pytest

from railnoised import Check, Figure, Finding
from railnoised.model.finding import worst


def judged(limit, *others):
    checks = [Check("limit", limit, "", effect="fail")]
    checks += [Check("other", status, "", effect=effect) for status, effect in others]
    return Finding(subject="", span=None, values={}, checks=checks)


@pytest.mark.parametrize(
    ("status", "effect", "within", "over"),
    [
        ("ok", "inconclusive", "pass", "fail"),
        ("unchecked", "inconclusive", "pass", "fail"),
        ("failed", "inconclusive", "inconclusive", "inconclusive"),
        ("failed", "no-pass", "inconclusive", "fail"),
        ("failed", "no-fail", "pass", "inconclusive"),
    ],
)
def test_the_verdict_follows_from_the_checks(status, effect, within, over):
    found = [judged(limit, (status, effect)) for limit in ("ok", "failed")]
    assert [each.verdict for each in found] == [within, over]
    assert {each.provisional for each in found} == {status == "unchecked"}


def test_there_is_no_pass_without_a_comparison():
    assert judged("unchecked", ("ok", "inconclusive")).verdict == "inconclusive"
    assert worst([]) == worst(["pass", "inconclusive"]) == "inconclusive"
    assert worst(["fail", "inconclusive"]) == "fail"


def test_the_margin_is_to_the_nearer_limit():
    assert Figure("", 91, 90, tolerance=2).margin == 1
    assert Figure("", 95, 110, lower_limit=96).margin == -1
    assert Figure("", None, 55).margin is None

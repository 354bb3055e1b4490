"""Following a watch, for rules written without `watch_kind`."""

import pytest

from railnoised import Rule, Span
from railnoised.operations.judging.watch import Moment, has_lasted


class Plain(Rule):
    def evaluate(self, evidence):
        return []


class Curfew(Plain):
    hours: str | None = None
    min_coverage: float = 0.9

    def watched(self, evidence, now):
        return Span(0, 1000)


def test_the_kind_of_a_rule_that_does_not_say():
    rules = [Plain(), Curfew(), Curfew(hours="22:00-06:00")]
    assert [rule.watch_kind() for rule in rules] == ["events", "period", "hours"]
    assert [rule.watch_gap_share() for rule in rules[:2]] == pytest.approx([0, 0.1])


@pytest.mark.parametrize(
    ("now", "lasted"),
    [(Moment(30, 109), False), (Moment(30, 110), True), (Moment(320, 100), True)],
)
def test_bad_news_must_outlast_ten_seconds_of_rows_or_the_longest_wait(now, lasted):
    assert has_lasted(Moment(0, 100), now, 320) is lasted

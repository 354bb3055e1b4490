import pytest

from tests.truth import scenes, trial

RULES = [rule for rule in scenes.RULES if rule not in ("sleeping-quarters", "exposure")]


@pytest.mark.parametrize("rule", RULES)
def test_no_result_for_events_contradicts_the_truth(rule):
    trial.assert_truthful(trial.run_all(s for s in scenes.IN_CI if scenes.rule_of(s) == rule))

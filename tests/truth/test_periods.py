import pytest

from tests.truth import scenes, trial


@pytest.mark.parametrize("rule", ["sleeping-quarters", "exposure"])
def test_no_result_for_a_period_contradicts_the_truth(rule):
    trial.assert_truthful(trial.run_all(s for s in scenes.IN_CI if scenes.rule_of(s) == rule))

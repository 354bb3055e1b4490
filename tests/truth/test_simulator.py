"""The long run, and checks of the simulator itself against the handbook's worked examples."""

import os

import numpy as np
import pytest

from tests.truth import regulation as law
from tests.truth import scenes, trial
from tests.truth.regulation import HOUR, Truth
from tests.truth.scene import Scene


@pytest.mark.soak
@pytest.mark.timeout(2 * HOUR)
def test_further_scenes():
    count = 10_000 if os.environ.get("RAILNOISED_SOAK") else len(scenes.ROUND)
    outcomes = trial.run_all(range(scenes.IN_CI.stop, scenes.IN_CI.stop + count))
    print(f"\n{trial.summary(outcomes)}")
    trial.assert_truthful(outcomes)


def test_the_arithmetic_gives_the_examples_of_appendix_c():
    night = np.repeat([48, 56, 45], [2 * HOUR, 4 * HOUR, 2 * HOUR])
    shift = np.repeat([88, 65, 95, 104, 118], [2 * HOUR, 4 * HOUR, HOUR, 3596, 4])
    yard = np.repeat([85, 80, 97, 75], [10, 10, 3, 7])
    fleet = np.repeat([75, 83, 87, 89, 85, 77], [100, 75, 23, 2, 40, 10])
    found = [law.leq(night), law.twa(shift), law.adjusted_average(yard, 75)]
    found.append(law.upper_confidence_limit(fleet))
    assert found == pytest.approx([53.48, 91.98, 84.13, 80.99], abs=0.01)


@pytest.mark.parametrize(
    ("spoilings", "changes", "faults"),
    [
        ([], {}, []),
        (["gap"], {"verdict": "pass"}, ["false pass"]),
        (["gap"], {"verdict": "pass", "provisional": True}, []),
        ([], {"provisional": True}, ["not firm"]),
        (["gap"], {"most": 90.8}, ["outside the bounds"]),
        (["gap"], {"least": 91.2, "most": None}, ["outside the bounds"]),
        ([], {"most": None}, ["open bounds"]),
        (["gap"], {"action_level": False}, ["wrong action_level"]),
        (["gap"], {"action_level": None}, []),
        ([], {"action_level": None}, ["wrong action_level"]),
    ],
)
def test_each_kind_of_contradiction_is_noticed(spoilings, changes, faults):
    scene = Scene("exposure", 0, np.random.default_rng(0), spoilings)
    scene.truth = Truth([91.0], [-1.0])
    said = {"verdict": "fail", "provisional": False, "label": "TWA", "least": 91, "most": 91}
    said |= {"twa": 91.0, "action_level": True, "protectors_required": True, **changes}
    finding = {**said, "figures": [said], "values": said, "checks": []}
    assert list(trial.examine(scene, {**said, "findings": [finding]}).faults) == faults

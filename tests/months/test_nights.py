"""The claims about `attribute`, on a few nights. The benchmark measures them on whole months."""

import json

import pytest

from tests.months import records
from tests.months.scoring import attribute_command, compare, evaluate_command, share_within_1_db
from tests.support import cli

SITES = ((1, 15), (1, 20), (1, 25))  # seeds and wall losses: a middling, a loud and a quiet furnace
DAYS = 3


def evaluate(folder, setup=None):
    result = cli(*evaluate_command(folder, setup))
    assert result.exit_code != 2, result.stderr
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    found = {"bedside": [], "outside": []}
    for seed, wall_loss in SITES:
        folder, site = tmp_path_factory.mktemp("site"), f"seed {seed}, wall {wall_loss} dB"
        truths = records.write(folder, seed, wall_loss, DAYS, found)
        plain = evaluate(folder)
        for setup in found:
            result = cli(*attribute_command(folder, setup))
            assert result.exit_code == 0, result.stderr
            found[setup] += compare(site, truths, evaluate(folder, setup), plain)
    return found


def listed(nights):
    return "\n".join(map(str, nights))


def test_without_proposals_a_night_is_the_sum_of_its_sources(nights):
    for night in nights["bedside"]:
        everything = night.truth.of(night.truth.levels)
        assert night.plain["values"]["leq8"] == pytest.approx(everything, abs=0.1)


def test_the_outside_meter_finds_the_railroads_level_within_1_db(nights):
    found = nights["outside"]
    assert share_within_1_db([night._replace(finding=night.plain) for night in found]) < 0.5
    assert share_within_1_db(found) >= 0.95, listed(found)


@pytest.mark.parametrize("setup", ["bedside", "outside"])
def test_proposals_turn_no_failing_night_into_a_pass(nights, setup):
    assert any(night.fails for night in nights[setup])
    wrong = [night for night in nights[setup] if night.turned_into_pass or night.firmly_wrong]
    assert not wrong, listed(wrong)

"""Whoever pastes the command of a refusal gets the right figure, or another refusal."""

import json
import random
import shlex

import numpy as np
import pytest

from tests.plugins.importers.files import energy_mean, log, refused, stamps, write
from tests.support import cli

TIMES = stamps("2025-03-04 22:00", 60)
OWN = ["noise_value_db", "Schallpegel", "leq_value", "Sound reading", "value", "LAeq", "x"]


def decoys(levels):
    running = 10 * np.log10(np.cumsum(10 ** (levels / 10)) / np.arange(1, len(levels) + 1))
    return {
        "": np.arange(60) + 20,
        "year": [2025] * 60,
        "noise_sensor_id": [77] * 60,
        "noise_max_value": levels + 9,
        "Lmax-1": levels + 9,
        "sound_L90": levels - 5,
        "LA10 dB": levels + 3,
        "SEL dB": levels + 18,
        "noise limit": [55] * 60,
        "Leq running": running,
        "noise_leq_value": running,
        "sound_dBC_value": levels + 7,
        "Battery level": 90 - np.arange(60) // 9,
        "Feuchte": levels[::-1] + 4,
    }


def pasted(sentence):
    return shlex.split(sentence.partition(" Run: ")[2])[1:]


def test_following_every_hint_never_gives_a_wrong_figure(tmp_path):
    chance, outcomes = random.Random(5), []
    for _ in range(70):
        levels = np.array([round(chance.gauss(60, 4) + 20 * (20 < k < 25), 1) for k in range(60)])
        columns = chance.sample(list(decoys(levels).items()), chance.randint(1, 3))
        if has_level := chance.random() < 0.7:
            columns.insert(chance.randint(0, len(columns)), (chance.choice(OWN), levels))
        pattern = chance.choice(["%Y-%m-%d %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%H:%M:%S"])
        rows = [",".join(f"{values[k]:.1f}" for _, values in columns) for k in range(60)]
        header = ",".join(["time", *(name for name, _ in columns)])
        path = write(tmp_path, log(stamps(TIMES[0], 60, 1, pattern), rows, header))
        result = cli("levels", path, "--json")
        if result.exit_code and (words := pasted(result.stderr)):
            result = cli(*(word.replace("YYYY-MM-DD", "2025-03-04") for word in words))
            assert not result.exit_code or "HEADING=LAeq" in words, result.stderr
            outcomes.append(result.exit_code)
        assert result.exit_code in (0, 2) and "has a fault" not in result.stderr
        if not result.exit_code and "LAeq" in result.stdout:
            assert has_level, header
            assert json.loads(result.stdout)[0]["LAeq"] == pytest.approx(
                energy_mean(levels), abs=0.01
            )
    assert outcomes.count(0) >= 15 and outcomes.count(2) >= 15


def test_one_refusal_gives_every_option_and_the_candidates(tmp_path):
    times = stamps(TIMES[0], 3, 1, "%m/%d/%Y %H:%M:%S")
    table = log(times, ["51.5,70", "52,71.5", "50,70"], "time,it's noise,noise limit")
    sentence = refused(tmp_path, table, "--timezone", "UTC", name="my log.csv")
    assert "like sound levels: 'it's noise' (51.5, 52, 50)." in sentence
    assert "not a row's Leq: 'noise limit' (70, 71.5, 70)." in sentence
    assert pasted(sentence)[2:] == [
        *(str(tmp_path / "my log.csv"), "--timezone", "UTC"),
        *("--column", "it's noise=LAeq", "--month-first"),
    ]


def test_rows_with_no_times_need_a_start_and_an_interval(tmp_path):
    words = pasted(refused(tmp_path, "LAeq\n50\n51\n52\n"))
    assert words[3::2] == ["--start", "--interval"]

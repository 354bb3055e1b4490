"""Which scene each seed gives."""

import numpy as np

from tests.truth import events, periods
from tests.truth.scene import Scene

# Each rule's maker, its spoilings (twice for twice as often), and its turns in each round.
RULES = {
    "sleeping-quarters": (periods.night, periods.NIGHT, 8),
    "exposure": (periods.shift, periods.SHIFT, 9),
    "pass-by": (events.pass_by, events.PASS_BY, 2),
    "stationary": (events.stationary, events.STATIONARY, 1),
    "receiving-property": (events.receiving_property, events.RECEIVING, 1),
    "car-coupling": (events.yard, events.YARD, 1),
    "retarder": (events.yard, events.YARD, 1),
    "horn": (events.horn, events.HORN, 2),
    "horn-timing": (events.horn_timing, events.TIMING, 1),
    "cab": (events.cab, events.CAB, 1),
    "cab-fleet": (events.cab_fleet, events.FLEET, 1),
}
ROUND = [rule for rule, (_, _, turns) in RULES.items() for _ in range(turns)]
IN_CI = range(12 * len(ROUND))

# A scene has at most one spoiling of each set: they cannot happen together, or one would hide
# the trace of the other.
APART = [
    {"offset", "drift", "runaway drift"},
    {"clock set back", "clock set forward", "misdated"},
    {"blank rows", "coarse rows", "Lavg"},
    *({"Lavg", each} for each in ("overload", "under range", "clock set back")),
    {"Lavg", "clock set forward"},
    {"blank rows", "overload"},
    {"exclusion", "quiet exclusion"},
    {"stale calibration", "drift"},
]


def rule_of(seed):
    return ROUND[seed % len(ROUND)]


def make(seed):
    """Every fourth round is unspoiled. The others have one, two, and two to four spoilings."""
    rng = np.random.default_rng(seed)
    maker, possible, turns = RULES[rule_of(seed)]
    number, place = divmod(seed, len(ROUND))
    count = [0, 1, 2, rng.integers(2, 5)][number % 4]
    # The first spoiling goes by turns, so that even a short run has each of them.
    turn = number // 4 * turns + place % turns + (number % 4 - 1) * (len(possible) // 3)
    chosen = [possible[turn % len(possible)]][:count]
    for each in rng.permutation(possible).tolist():
        clashes = any(each in group and group.intersection(chosen) for group in APART)
        if len(chosen) < count and each not in chosen and not clashes:
            chosen.append(each)
    scene = Scene(rule_of(seed), seed, rng, sorted(chosen))
    maker(scene)
    return scene

"""A bunkhouse beside the yard: what is heard outside it, and what its room adds at the bed."""

import numpy as np
from numpy.typing import NDArray

from railnoised.acoustics.decibels import to_energy
from railnoised_drivers.simulator import yard
from railnoised_drivers.simulator.chance import Floats, SeededRandom
from railnoised_drivers.simulator.yard import DAY, Sources

Mask = NDArray[np.bool_]

FURNACE_LEVEL = 59.0
PARKED_EVERY = 4
"""A locomotive idles by the wall on one night in so many."""

_WALL_LOSS = 20
_BEYOND_TRACKSIDE = 3
_HOUR = 3600
_FURNACE_CYCLE = 1800
_BREATH = np.array([1, 0.3, 0, 0, 0])


def outside(chance: SeededRandom, utc_offset: int) -> Sources:
    farther = to_energy(-_BEYOND_TRACKSIDE)
    sources = {name: farther * each for name, each in yard.trackside(chance, utc_offset).items()}
    idling = to_energy(79.5 + chance.drifting("governor", 25))
    sources["engine"] += parked(chance, utc_offset) * idling
    return sources


def bed(chance: SeededRandom, utc_offset: int) -> Sources:
    wall = to_energy(-_WALL_LOSS)
    sources = {name: wall * each for name, each in outside(chance, utc_offset).items()}
    sources["air"] += to_energy(33 + chance.drifting("room", 9))
    return {
        **sources,
        "blower": furnace(chance, utc_offset) * to_energy(FURNACE_LEVEL),
        "voice": occupants(chance, utc_offset),
    }


def occupants(chance: SeededRandom, utc_offset: int) -> Floats:
    """The energy of the television and the snoring."""
    program = 51 + 4 * chance.drifting("scene", 30) + 8 * (chance.each_second("speech") - 0.5)
    snores = _BREATH[chance.t % len(_BREATH)] * to_energy(55 + 3 * chance.drifting("snore", 40))
    watching, asleep = television(chance, utc_offset), snoring(chance, utc_offset)
    return np.asarray(watching * to_energy(program) + asleep * snores)


def furnace(chance: SeededRandom, utc_offset: int) -> Mask:
    """When it runs: for 10 to 12 minutes in every 30."""
    clock = SeededRandom(chance.seed, chance.t + chance.seed * 211 % _FURNACE_CYCLE)
    since = clock.t % _FURNACE_CYCLE - clock.each_slot("thermostat", _FURNACE_CYCLE, 0, 240)
    return (since >= 0) & (since < clock.each_slot("burn", _FURNACE_CYCLE, 600, 720))


def television(chance: SeededRandom, utc_offset: int) -> Mask:
    return _nightly(chance, utc_offset, "television", (22.05, 22.3), (0.4, 0.7))


def snoring(chance: SeededRandom, utc_offset: int) -> Mask:
    return _nightly(chance, utc_offset, "snoring", (25, 26), (0.3, 0.6))


def parked(chance: SeededRandom, utc_offset: int) -> Mask:
    """When a locomotive idles by the wall, which is what makes the railroad fail a night."""
    due = (_from_noon(chance, utc_offset).t // DAY + chance.seed) % PARKED_EVERY == 0
    return np.asarray(due & _nightly(chance, utc_offset, "parked", (23.5, 24.5), (3.5, 4.5)))


def _nightly(
    chance: SeededRandom,
    utc_offset: int,
    name: str,
    begins: tuple[float, float],
    lasts: tuple[float, float],
) -> Mask:
    """Once a night, within these ranges of hours. Hour 25 is 1 a.m."""
    night = _from_noon(chance, utc_offset)
    since = 12 + night.t % DAY / _HOUR - night.each_slot(f"{name} begins", DAY, *begins)
    return (since >= 0) & (since < night.each_slot(f"{name} lasts", DAY, *lasts))


def _from_noon(chance: SeededRandom, utc_offset: int) -> SeededRandom:
    """A clock whose days begin at local noon, so that each holds one whole night."""
    return SeededRandom(chance.seed, chance.t + utc_offset - 12 * _HOUR)

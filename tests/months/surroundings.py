"""Outdoor sound that is not the railroad's, and the quiet under everything."""

import numpy as np
from scipy.signal import oaconvolve

from tests.months.signals import DAY, HOUR, MINUTE, Source, daily, energy, wander

SPEED = 100  # km/h
# The maxima at 15 m of the FHWA's traffic noise prediction model (FHWA-RD-77-108).
CAR_LEVEL, TRUCK_LEVEL = 38.1 * np.log10(SPEED) - 2.4, 24.6 * np.log10(SPEED) + 38.5


def highway(random, seconds, wall_loss):
    """Single vehicles over soft ground. Trucks thin out less at night than cars do."""
    source = Source(seconds, crest=1)
    distance = random.uniform(80, 400)
    one_pass = (15 / np.hypot(distance, SPEED / 3.6 * np.arange(-120, 121))) ** 2.5
    weather = energy(wander(random, seconds, 2.5, 6 * HOUR) + wander(random, seconds, 1, 5))
    cars = random.uniform(100, 600)
    for level, per_hour, swing, loss in (
        (CAR_LEVEL, cars, 0.85, wall_loss + 1),
        (TRUCK_LEVEL, cars * random.uniform(0.08, 0.25), 0.5, wall_loss - 2),
    ):
        vehicles = random.poisson(per_hour / HOUR * (1 + swing * daily(seconds, 14))).astype(float)
        vehicles[vehicles > 0] *= energy(level + random.normal(-1, 3, np.count_nonzero(vehicles)))
        sound = oaconvolve(vehicles, one_pass, "same").clip(0) * weather
        source.add_outdoors(random, 0, sound, loss)
    return source


def wind(random, seconds, wall_loss):
    """Outside it is mostly the windscreen's own noise, which grows as the speed's sixth power.

    Indoors there is a little real noise from the building, which follows the gusts loosely.
    """
    source = Source(seconds, crest=3)
    mean = 3 * np.exp(wander(random, seconds, 0.5, DAY / 2) + 0.2 * daily(seconds, 14))
    gusts = wander(random, seconds, 0.22, 8)
    at_microphone = mean * np.exp(gusts + wander(random, seconds, 0.1, 1))
    at_wall = mean * np.exp(0.7 * gusts + wander(random, seconds, 0.15, 8))
    indoors = energy(38 - wall_loss / 2) * (at_wall / 5) ** 4.5
    source.add(0, indoors, energy(40) * (at_microphone / 5) ** 6)
    return source


def floor(random, seconds):
    """The room's own hum with the meter's self-noise, and the distant sound outdoors."""
    source = Source(seconds, crest=1)
    room = random.uniform(24, 34) + wander(random, seconds, 1, 30 * MINUTE)
    outdoors = random.uniform(34, 44) + wander(random, seconds, 2, HOUR) + 2 * daily(seconds, 14)
    source.add(0, energy(room + wander(random, seconds, 0.3, 2)), energy(outdoors))
    return source

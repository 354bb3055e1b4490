"""The room's own sources: a furnace, a television, a snorer and doors."""

import numpy as np

from tests.months.signals import DAY, HOUR, MINUTE, Source, clock, daily, energy, wander


def furnace(random, seconds, level, wall_loss):
    """The furnace's sound, and when it draws current.

    A thermostat cycles fastest at half load, and the load follows the weather.
    """
    source, running = Source(seconds, crest=0.8), np.zeros(seconds, np.float32)
    celsius = -5 + wander(random, seconds, 6, 3 * DAY) + 4 * daily(seconds, 15)
    duty = np.clip((18 - celsius) / random.uniform(45, 65), 0.2, 0.85)
    cycles_per_hour = random.uniform(2, 5)
    purge, ramp = random.uniform(15, 45), random.uniform(4, 20)
    start = int(random.uniform(0, 10 * MINUTE))
    while start < seconds:
        load = duty[start]
        period = HOUR / cycles_per_hour / (4 * load * (1 - load))
        length = int(period * load * random.lognormal(0, 0.1))
        # The draft fan runs alone, then the blower winds up, and at the end it coasts down.
        times = [0, 2, purge, purge + ramp, length - 8, length]
        shape = np.interp(np.arange(length), times, [-25, -10, -10, 0, 0, -25])
        flutter = wander(random, length, 0.3, 2) + wander(random, length, 0.2, 3 * MINUTE)
        source.add_indoors(
            start, energy(level + random.normal(0, 0.5) + shape + flutter), wall_loss
        )
        running[start : start + length] = 1
        start += length + int(period * (1 - load) * random.lognormal(0, 0.1))
    return source, running


def television(random, seconds, wall_loss):
    """Evenings that often run past 22:00. Now and then it is left on for most of the night."""
    source = Source(seconds, crest=4)
    usual, habit = random.uniform(48, 60), random.uniform(0.3, 0.8)
    for day in range(seconds // DAY):
        if random.random() < habit:
            hours = random.uniform(5, 9) if random.random() < 0.1 else random.uniform(1, 3.5)
            length = int(hours * HOUR)
            program = wander(random, length, 3, 1.5) + wander(random, length, 2.5, MINUTE)
            pauses = np.where(random.random(length) < 0.05, -12, 0)
            level = usual + random.normal(-1.5, 2.5) + program + pauses
            source.add_indoors(clock(day, random.uniform(19, 22.5)), energy(level), wall_loss)
    return source


def snoring(random, seconds, wall_loss):
    """Bouts in which each breath in makes about a second of sound."""
    source = Source(seconds, crest=4)
    usual, habit = random.uniform(48, 64), random.uniform(0.3, 0.9)
    for day in range(seconds // DAY):
        if random.random() > habit:
            continue
        tonight = usual + random.normal(0, 3)
        for _ in range(random.integers(2, 8)):
            count = int(random.uniform(5, 40) * MINUTE / 4)
            breaths = np.cumsum(random.uniform(3.3, 5) * random.lognormal(0, 0.08, count))
            snores = energy(tonight + random.normal(0, 2) + wander(random, count, 3, 5))
            sound = np.zeros(int(breaths[-1]) + 2)
            np.add.at(sound, breaths.astype(int), snores * (1 - breaths % 1))
            np.add.at(sound, breaths.astype(int) + 1, snores * (breaths % 1))
            source.add_indoors(clock(day, random.uniform(23, 29.5)), sound, wall_loss)
    return source


def doors(random, seconds, wall_loss):
    """Mostly in the evening. The outer door is heard outside about as loudly as inside."""
    source = Source(seconds, crest=7)
    per_hour = 2 + 1.5 * daily(seconds, 18)
    for start in np.flatnonzero(random.random(seconds) < per_hour / HOUR):
        sound = energy(random.normal(72, 6) - source.crest - np.array([0, 14, 30]))
        if random.random() < 0.3:
            source.add(start, sound, sound * energy(random.normal(-3, 3)))
        else:
            source.add_indoors(start, sound, wall_loss)
    return source

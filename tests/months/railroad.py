"""The railroad's sources: trains, their horns, couplings and idling locomotives.

Reference levels at 15 m and 50 mph are those of the FTA's Transit Noise and Vibration Impact
Assessment Manual. Horns follow 49 CFR 229.129 and 222.21, and couplings stay mostly under the
92 dB at 30 m of 40 CFR 201.15.
"""

from typing import NamedTuple

import numpy as np

from tests.months.signals import DAY, HOUR, MINUTE, Source, arrivals, clock, energy, wander

FIFTY_MPH = 22.35
LOCOMOTIVE_SEL, CAR_SEL = 92, 82 + 5  # cars on jointed rail
IDLING_LEVEL = 73.4  # an SEL of 109 dB for an hour
LOCOMOTIVE_LENGTH, CAR_LENGTH = 22, 18
EARSHOT = 2000
# A wall stops less of a diesel's rumble, and more of a horn, than of rolling noise.
PASSING_ENGINE_LOSS, IDLING_LOSS, HORN_LOSS = -2, -4, 2


class Train(NamedTuple):
    """A train, with the seconds at which its front and its rear pass the bunkhouse."""

    front: float
    rear: float
    speed: float
    cars: int
    eastward: bool


def spreading(meters):
    """From a point source at 15 m, with 5 dB more for each kilometer of air and ground."""
    return (15 / meters) ** 2 / energy(0.005 * (meters - 15))


def timetable(random, seconds):
    usual_speed = random.uniform(8, 20)
    trains = []
    for front in arrivals(random, seconds, per_day=random.uniform(12, 45)):
        if trains and front < trains[-1].rear + 2 * MINUTE:
            continue
        speed = np.clip(usual_speed * random.lognormal(0, 0.35), 3, 31)
        cars = int(random.integers(5, 30) if random.random() < 0.2 else random.integers(50, 140))
        rear = front + (cars * CAR_LENGTH + 2 * LOCOMOTIVE_LENGTH) / speed
        trains.append(Train(float(front), rear, float(speed), cars, random.random() < 0.5))
    return trains


def passing(random, seconds, trains, distance, wall_loss):
    """Locomotives are moving points, and the cars a moving line of dipoles."""
    source = Source(seconds, crest=1.5)
    for train in trains:
        lead = int(EARSHOT / train.speed)
        ahead = train.speed * np.arange(-lead, train.rear - train.front + lead)
        length = train.speed * (train.rear - train.front)

        places = [LOCOMOTIVE_LENGTH * (n + 0.5) for n in range(1 + train.cars // 45)]
        if train.cars > 100 and random.random() < 0.5:
            places.append(length)  # a pusher
        # The SEL of a point that passes at 15 m is its maximum times 15 pi over its speed.
        loudest = energy(LOCOMOTIVE_SEL + random.normal(2, 3)) * FIFTY_MPH / (15 * np.pi)
        engines = loudest * sum(spreading(np.hypot(distance, ahead - each)) for each in places)
        engines *= energy(wander(random, len(ahead), 1, 5))

        front, rear = np.arctan(ahead / distance), np.arctan((ahead - length) / distance)
        in_view = (front - rear + (np.sin(2 * front) - np.sin(2 * rear)) / 2) / np.pi
        each_car = energy(CAR_SEL + random.normal(0, 2)) * (train.speed / FIFTY_MPH) ** 2
        wheels = each_car * train.speed / CAR_LENGTH * 15 / distance * in_view.clip(0)
        flats = np.where(random.random(len(ahead)) < 0.02, random.uniform(2, 7, len(ahead)), 0)
        wheels *= energy(wander(random, len(ahead), 1.5, 4) + flats)

        start = int(train.front) - lead
        source.add_outdoors(random, start, engines, wall_loss + PASSING_ENGINE_LOSS)
        source.add_outdoors(random, start, wheels, wall_loss)
    return source


def horns(random, seconds, trains, distance, wall_loss):
    """Long, long, short, long before a crossing. Without a crossing, a few trains give a toot."""
    source = Source(seconds, crest=2)
    crossing = random.uniform(150, 700) if random.random() < 0.6 else None
    for train in trains:
        if crossing is not None:
            blasts = [random.uniform(3, 5), random.uniform(3, 5), 1.2, random.uniform(4, 6)]
            reached = (crossing if train.eastward else -crossing) / train.speed
            first = int(reached - sum(blasts) - 4)
        elif random.random() < 0.15:
            blasts, first = [random.uniform(0.5, 2)] * 2, int(random.uniform(-20, -5))
        else:
            continue
        tenths = np.concatenate([np.r_[np.ones(int(10 * each)), np.zeros(12)] for each in blasts])
        sounding = np.pad(tenths, (0, -len(tenths) % 10)).reshape(-1, 10).mean(axis=1)
        along = train.speed * (first + np.arange(len(sounding)))
        away = np.hypot(distance, along)
        aim = -5 * (1 + along / away)  # 10 dB less behind than ahead
        level = random.uniform(96, 110) + 6 + aim  # stated at 30 m
        sound = energy(level) * spreading(away) * (sounding + 0.01)
        source.add_outdoors(random, int(train.front) + first, sound, wall_loss + HORN_LOSS)
    return source


def couplings(random, seconds, distance, wall_loss):
    """Spells of switching. The slack runs through the cars for a few seconds after each bang."""
    source = Source(seconds, crest=6)
    for spell in arrivals(random, seconds, per_day=random.uniform(0.5, 4)):
        where = distance * random.uniform(1.5, 5)
        for after in np.cumsum(20 + random.exponential(150, random.integers(5, 40))):
            loudest = energy(random.normal(88, 5) + 6) * spreading(where * random.uniform(0.8, 1.5))
            decay = energy(-random.uniform(5, 12) * np.arange(5))
            sound = loudest / energy(source.crest) * decay
            source.add_outdoors(random, int(spell + after), sound, wall_loss)
    return source


def idling(random, seconds, distance, wall_loss):
    """Locomotives left running. At some sites one is tied up at the same spot on most nights."""
    source = Source(seconds, crest=1)
    spells = [
        (int(start), random.lognormal(np.log(2 * HOUR), 0.7), random.uniform(1, 4), 2.5)
        for start in arrivals(random, seconds, per_day=random.uniform(0.5, 2.5))
    ]
    if random.random() < 0.5:
        spot = random.uniform(0.8, 1.5)
        spells += [
            (clock(day, random.uniform(19, 25)), random.uniform(5, 11) * HOUR, spot, 1)
            for day in range(seconds // DAY)
            if random.random() < 0.7
        ]
    for start, length, farther, spread in spells:
        level = IDLING_LEVEL + random.normal(0, spread)
        sound = energy(level) * spreading(distance * farther) * engine(random, int(length))
        source.add_outdoors(random, start, sound, wall_loss + IDLING_LOSS)
    return source


def engine(random, length):
    """A spell of idling, relative to its usual energy."""
    level = wander(random, length, 0.4, 2) + wander(random, length, 0.7, 15 * MINUTE)
    second = np.arange(length)
    if random.random() < 0.5:  # the air compressor cuts in as the brake pipe leaks down
        period, loaded = random.uniform(4, 15) * MINUTE, random.uniform(40, 150)
        phase = (second + wander(random, length, 30, HOUR)) % period
        level += np.where(phase < loaded, random.uniform(3, 6), 0)
        level += np.where((phase >= loaded) & (phase < loaded + 1), 9, 0)  # the dryer's purge
    runs = [(0, length)]
    if random.random() < 0.45:  # automatic start and stop
        on, off = random.uniform(10, 45) * MINUTE, random.uniform(15, 70) * MINUTE
        lengths = np.tile([on, off], 100) * random.lognormal(0, 0.15, 200)
        runs = np.r_[0, np.cumsum(lengths)[:-1]].clip(0, length).astype(int).reshape(-1, 2)
    running = np.zeros(length)
    for start, stop in runs:
        since = second[: stop - start]
        fast_idle = 1 + np.exp(-since / 40)
        running[start:stop] = fast_idle * np.minimum(1, np.minimum(since + 1, since[::-1] + 1) / 8)
    return energy(level) * running

"""A month at one bunkhouse: what the two meters read, and the truth about each night."""

from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from tests.months import railroad, room, surroundings
from tests.months.signals import DAY, HOUR, MINUTE, arrivals, clock, decibels, energy

FIRST_NOON = datetime(2025, 1, 6, 12, tzinfo=ZoneInfo("America/Chicago"))
MOST_DAYS = 60  # then the clocks change
RAILROAD = ("trains", "horns", "couplings", "idling")
# Sound from outside is never assumed to be someone else's, so these count against the railroad.
COUNTED = (*RAILROAD, "highway", "wind", "floor")
# Quiet, middling, and loud enough to fail the nights by itself.
FURNACE_LEVELS = ((40, 48), (50, 57), (62, 66))


class Truth(NamedTuple):
    """A night from 22:00 to 06:00, with the true Leq(8) at the bed of each source."""

    date: str
    levels: dict[str, float]

    def of(self, names):
        return float(decibels(sum(energy(self.levels[name]) for name in names)))


class Month:
    """The sound of some days from noon to noon. Each seed and wall loss is another site."""

    def __init__(self, seed, wall_loss, days=30):
        assert 0 < days <= MOST_DAYS
        self.seed, self.wall_loss, self.days, self.seconds = seed, wall_loss, days, days * DAY
        self.trains = railroad.timetable(self.random("timetable"), self.seconds)
        seconds, site = self.seconds, self.random("site")

        def wall():
            """Each source reaches another side of the building."""
            return wall_loss + site.normal(0, 1)

        # Only near the track can a night behind a good wall come close to the limit.
        track = 60 / 2 ** ((wall_loss - 15) / 5) * site.uniform(0.8, 1.25)
        level = site.uniform(*FURNACE_LEVELS[(seed + wall_loss // 5) % len(FURNACE_LEVELS)])
        furnace, self.furnace_running = room.furnace(self.random("furnace"), seconds, level, wall())
        self.sources = {
            "trains": railroad.passing(self.random("trains"), seconds, self.trains, track, wall()),
            "horns": railroad.horns(self.random("horns"), seconds, self.trains, track, wall()),
            "couplings": railroad.couplings(self.random("couplings"), seconds, track, wall()),
            "idling": railroad.idling(self.random("idling"), seconds, track, wall()),
            "highway": surroundings.highway(self.random("highway"), seconds, wall()),
            "wind": surroundings.wind(self.random("wind"), seconds, wall()),
            "floor": surroundings.floor(self.random("floor"), seconds),
            "furnace": furnace,
            "television": room.television(self.random("television"), seconds, wall()),
            "snoring": room.snoring(self.random("snoring"), seconds, wall()),
            "doors": room.doors(self.random("doors"), seconds, wall()),
        }
        # One gain for the whole month puts its median night where a verdict is hard to give.
        median = np.median([night.of(RAILROAD) for night in self.nights()])
        self.gain = site.uniform(53.5, 56) - median
        for name in RAILROAD:
            self.sources[name].bedside *= energy(self.gain)
            self.sources[name].outside *= energy(self.gain)

    def random(self, purpose):
        """A stream for each purpose, so that a change to one source leaves the others alone."""
        return np.random.default_rng([self.seed, self.wall_loss, *purpose.encode()])

    def nights(self):
        found = []
        for day in range(self.days):
            night = slice(clock(day, 22), clock(day, 30))
            levels = {
                name: float(decibels(source.bedside[night].mean(dtype=float)))
                for name, source in self.sources.items()
            }
            found.append(Truth(str(FIRST_NOON.date() + timedelta(days=day)), levels))
        return found

    def readings(self, meter):
        """The seconds that the meter `bedside` or `outside` logged, and their levels."""
        random = self.random(meter)
        total, burst = np.zeros((2, self.seconds), np.float32)
        for source in self.sources.values():
            sound = getattr(source, meter)
            total += sound
            np.maximum(burst, sound * (energy(source.crest) - 1), out=burst)
        noise = random.normal(0, 0.15, self.seconds)
        # No second can hold a Fast maximum much over 9 dB above its Leq.
        burst = np.minimum(burst * random.lognormal(0, 0.3, self.seconds), 7 * total)
        levels = {"LAeq": decibels(total) + noise, "LAFmax": decibels(total + burst) + noise}

        logged, skew = np.ones(self.seconds, bool), 0
        if meter == "outside":
            skew = random.choice([-1, 1])
            for per_day, shortest, longest in ((3, 2, MINUTE), (0.15, 10 * MINUTE, 3 * HOUR)):
                for start in arrivals(random, self.seconds, per_day):
                    logged[start : start + random.integers(shortest, longest)] = False
        seconds = np.flatnonzero(logged)
        return seconds + skew, {name: each[seconds].round(1) for name, each in levels.items()}

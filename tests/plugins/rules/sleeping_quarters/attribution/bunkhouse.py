"""A small bunkhouse made from physics: energies add, and a wall takes off decibels."""

import numpy as np

from railnoised import Entry, Event, Evidence, Record, RecordWriter, Series, Sheet, Span
from railnoised_plugins.rules.sleeping_quarters.attribution import propose
from tests.fieldwork import HOUR, ZONE, at

START = at("2025-01-10T22:00")


def energy(level):
    return 10 ** (np.asarray(level, float) / 10)


def level(amount):
    return 10 * np.log10(amount)


class Bunkhouse:
    """Times are seconds from `start`. `counted` is what no proposal may take away."""

    def __init__(self, hours=8, loss=25, seed=0, start=START, floor=30, ambient=42):
        self.count, self.loss, self.start = round(hours * HOUR), loss, start
        self.random = np.random.default_rng(seed)
        self.outside = self.wavering(ambient, 1, self.count)
        self.counted = self.wavering(floor, 0.4, self.count) + self.outside / energy(loss)
        self.own, self.contact = np.zeros(self.count), np.zeros(self.count)
        self.passages = []

    def wavering(self, mean, spread, count):
        return energy(mean + self.random.normal(0, spread, count))

    def add(self, target, first, sound):
        part = target[first : first + len(sound)]
        part += sound[: len(part)]

    def outdoors(self, first, sound, loss=None, shielding=0):
        self.add(self.outside, first, sound / energy(shielding))
        self.add(self.counted, first, sound / energy(self.loss if loss is None else loss))

    def train(self, first, seconds=150, peak=85, beams=False, **path):
        """It swells for a minute before `first`, and dies away for a minute after it has passed."""
        swell = np.linspace(-40, 0, 60)
        shape = np.r_[swell, np.zeros(20), np.full(seconds - 20, -5), swell[::-1] - 5]
        self.outdoors(first - 60, self.wavering(peak, 1, len(shape)) * energy(shape), **path)
        if beams:
            self.passages.append((first, first + seconds))
        return self

    def trains(self, every=3100, **more):
        for first in range(1000, self.count - 400, every):
            self.train(first, peak=self.random.uniform(78, 88), **more)
        return self

    def idling(self, first, seconds, outside=72, spread=0.5, **path):
        """Its rumble passes the wall 7 dB more easily than other sound."""
        self.outdoors(first, self.wavering(outside, spread, seconds), self.loss - 7, **path)
        return self

    def furnace(self, sound=54, on=600, every=1800, first=300, delay=0, run_on=0):
        for begin in range(first, self.count, every):
            self.add(self.own, begin + delay, self.wavering(sound, 0.3, on - delay + run_on))
            self.contact[begin : begin + on] = 1
        return self

    def television(self, first, seconds, sound=56):
        self.add(self.own, first, self.wavering(sound, 4, seconds))
        return self

    def snoring(self, first, seconds, sound=58):
        self.add(self.own, first, self.wavering(sound, 3, seconds) * (np.arange(seconds) % 4 == 0))
        return self

    def wind(self, first, seconds, sound=62):
        gusts = np.interp(
            np.arange(seconds),
            np.arange(0, seconds, 15),
            self.random.normal(0, 5, -(-seconds // 15)),
        )
        self.add(self.outside, first, energy(sound + gusts))
        return self

    def write(self, path, step=1, lag=0, contact=False, flags=0):
        times = self.start + np.arange(0, self.count, step)
        with RecordWriter(path) as writer:
            writer.describe("bunkhouse", ZONE)
            for name, sound, late in (
                ("bed", self.counted + self.own, 0),
                ("yard", self.outside, lag),
            ):
                levels = level(sound.reshape(-1, step).mean(axis=1))
                rows = Series.of(
                    times + late, step, {"LAeq": levels}, flags=flags if name == "yard" else 0
                )
                writer.append(name, rows.having("LAeq"))
            if contact:
                writer.append(
                    "relay", Series.of(times, step, {"hvac_running": self.contact[::step]})
                )
            for first, stop in self.passages:
                writer.add_event(
                    Event(
                        "passage",
                        self.start + first,
                        "A train.",
                        end=self.start + stop,
                        instrument="beams",
                    )
                )
        self.path = path
        return self

    def proposed(self, outside="yard", log=(), now=None, span=None, inside="bed"):
        with Record(self.path) as record:
            evidence = Evidence(
                record=record, zone=record.zone, sheet=Sheet(log=tuple(log)), now=now
            )
            return propose(
                evidence, span or Span(self.start, self.start + self.count), inside, outside
            )

    def times(self, proposals, pattern):
        return [
            (each.start - self.start, each.end - self.start)
            for each in proposals.entries
            if each.facts["pattern"] == pattern
        ]

    def error(self, proposals):
        """The level that is left after the proposals, less the true one, by plain arithmetic."""
        left = self.counted + self.own
        for each in sorted(proposals.entries, key=lambda each: each.level is None):
            part = slice(round(each.start - self.start), round(each.end - self.start))
            if each.level is not None:
                left[part] -= energy(each.level)
            elif "residual" in each.facts:
                left[part] = energy(each.facts["residual"])
        return float(level(left.sum() / self.counted.sum()))

    def sound(self, first, seconds=None, **keys):
        """A `sound` entry for the log."""
        own = {key: keys.pop(key) for key in ("level", "void") if key in keys}
        start = self.start + first
        return Entry("sound", start, seconds and start + seconds, facts=keys, **own)

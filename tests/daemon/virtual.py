"""An intake on a clock that a test moves by hand."""

from railnoised import Reading, Series
from railnoised.daemon.alignment.intake import Intake


class VirtualClock:
    synchronized = True

    def __init__(self, time):
        self.time, self.epoch = time, 0

    def now(self):
        return self.time

    def time_and_epoch(self):
        return self.time, self.epoch

    def step(self, seconds):
        self.time += seconds
        self.epoch += 1


class Bench:
    """`pieces` and `events` are what the intake has given to the writer."""

    def __init__(self, start, name="bedside"):
        self.clock, self.events, self.pieces = VirtualClock(start), [], []
        self.intake = Intake(name, self.clock, self.events.append)

    def second(self, *readings):
        """Let a second pass, at the end of which these arrive."""
        self.clock.time += 0.5
        self.pieces += self.intake.collect()
        self.clock.time += 0.5
        for reading in readings:
            self.intake.add(reading)
        self.pieces += self.intake.collect()

    def play(self, rows):
        for values in rows:
            self.second(Reading(values, duration=1))

    def finish(self):
        self.pieces += self.intake.collect(everything=True)
        return Series.joined([rows for _, rows in self.pieces])

    def store(self, writer):
        self.finish()
        with writer.transaction():
            for name, rows in self.pieces:
                writer.append(name, rows, displace=True)
            for event in self.events:
                writer.add_event(event)
        self.pieces, self.events[:] = [], []

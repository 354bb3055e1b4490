"""The Svantek driver skips the polls that can find nothing, and misses no result by it."""

import asyncio
import math
import random

import pytest

from railnoised import Link, Session
from railnoised.testing.collect import Reports, run
from railnoised_drivers.svantek.driver import Svantek

SETTINGS = b"#1,U971,N1,W1,M4,F2:4,J3:4,C2:4,S1;"
READINGS = 600


class Dosimeter(Link):
    """Its level counts its seconds. Waiting for it takes no real time."""

    def __init__(self, period, longest_delay):
        super().__init__("the dosimeter")
        self.time, self.polls = 0.0, 0
        self._period, self._longest_delay, self._chance = period, longest_delay, random.Random(0)

    async def discard(self, quiet=0.05):
        delayed = self._chance.random() < 0.1
        self.time += quiet + delayed * self._chance.uniform(0, self._longest_delay)
        return b""

    async def close(self):
        pass

    async def _send(self, data):
        self.polls += 1
        count = math.floor(self.time / self._period)
        self._reply = SETTINGS if data == b"#1;" else b"#2,1,T%d,S%d.00;" % (count, count)

    async def _receive(self):
        self.time += 0.01
        return self._reply


@pytest.mark.parametrize("period", [0.99, 1, 1.01])
@pytest.mark.parametrize("longest_delay", [0, 0.7])
def test_every_second_is_read_with_about_two_polls(period, longest_delay):
    meter, reports = Dosimeter(period, longest_delay), Reports()

    class Direct(Session):
        async def open(self, port, **settings):
            return meter

    asyncio.run(run(Svantek(port="any"), Direct(monotonic=lambda: meter.time), reports, READINGS))
    assert reports.values("LAS") == list(range(1, READINGS + 1))
    assert meter.polls < 2.5 * READINGS

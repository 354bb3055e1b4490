"""The simulated card delivers the numbers of its samples, from which their true times follow."""

import random
from dataclasses import replace

import numpy as np
import pytest

from railnoised_drivers.microphone.clock import Block, SampleClock
from railnoised_drivers.microphone.seconds import SecondCutter

RATE = 1000
NOON = 1_750_075_200


class Counter:
    def __init__(self, ppm):
        self.period = 1 / RATE / (1 + ppm / 1e6)

    def time(self, sample):
        return NOON - 0.55 + sample * self.period

    def blocks(self, seconds, size=100):
        jitter = random.Random(0)
        for first in range(0, seconds * RATE, size):
            delay = 0.002 + jitter.expovariate(50)
            yield Block(range(first, first + size), self.time(first + size) + delay)


def seconds_of(blocks):
    """Each whole second, with its first sample and its count of samples."""
    clock, cutter, first, count = SampleClock(RATE), SecondCutter(), None, 0
    for block in blocks:
        for sound in clock.place(block):
            for piece in cutter.cut(sound):
                if not count and len(piece.samples):
                    first = piece.samples[0]
                count += len(piece.samples)
                if piece.ends_at:
                    if piece.whole:
                        yield piece.ends_at - 1, first, count
                    count = 0


def stamps(card, blocks, step=0):
    """Seconds since noon, once each is seen to hold the sound of its own time."""
    found = list(seconds_of(blocks))
    for second, first, _ in found:
        assert min(abs(second - card.time(first) - each) for each in (0, step)) < 0.03
    return [second - NOON for second, _, _ in found]


@pytest.mark.parametrize(
    ("ppm", "seconds"), [(100, 7 * 86400), (-100, 20000), (900, 3600), (-900, 3600)]
)
def test_a_card_off_its_rate_gives_every_second_once(ppm, seconds):
    card = Counter(ppm)
    second, first, count = np.array(list(seconds_of(card.blocks(seconds, 1000)))).T
    assert second[-1] - NOON == pytest.approx(seconds / (1 + ppm / 1e6), abs=4)
    assert second[0] <= NOON + 1
    assert set(np.diff(second)) == {1}
    assert (first[1:] == (first + count)[:-1]).all()
    assert np.abs(count - RATE).max() <= 2
    assert np.abs(second - card.time(first))[1000:].max() < 0.015


def test_a_backlog_that_is_caught_up_loses_nothing():
    card = Counter(0)
    late = [
        replace(block, arrived=NOON + 30 + number / 1e4) if 100 <= number <= 304 else block
        for number, block in enumerate(card.blocks(40))
    ]
    assert stamps(card, late) == list(range(39))


def test_blocks_that_come_in_bursts_lose_nothing():
    card = Counter(100)
    blocks = list(card.blocks(60))
    bursts = [
        replace(block, arrived=blocks[n // 5 * 5 + 4].arrived) for n, block in enumerate(blocks)
    ]
    assert stamps(card, bursts) == list(range(1, 59))


@pytest.mark.parametrize("flagged", [True, False])
@pytest.mark.parametrize(("lost", "resumes"), [(2, 11), (35, 14), (300, 41)])
def test_lost_blocks_leave_a_gap(flagged, lost, resumes):
    card = Counter(0)
    blocks = list(card.blocks(60))
    blocks[108 : 109 + lost] = [replace(blocks[108 + lost], after_loss=flagged)]
    assert stamps(card, blocks) == [*range(10), *range(resumes, 59)]


def test_stale_sound_from_before_a_stall_is_not_given_a_later_time():
    card = Counter(0)
    blocks = list(card.blocks(60))
    stale = [replace(block, arrived=blocks[400].arrived) for block in blocks[100:130]]
    assert stamps(card, blocks[:100] + stale + blocks[400:]) == [*range(9), *range(40, 59)]


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (3600, [*range(10), *range(3611, 3629)]),
        (-3600, [*range(10), *range(-3589, -3571)]),
        (-1, [*range(28)]),
    ],
)
def test_a_step_of_the_wall_clock_is_followed(step, expected):
    card = Counter(0)
    blocks = list(card.blocks(30))
    blocks[108:] = [replace(block, arrived=block.arrived + step) for block in blocks[108:]]
    assert stamps(card, blocks, step) == expected


def test_a_card_at_quite_another_rate_gives_no_seconds():
    assert list(seconds_of(Counter(-300_000).blocks(200))) == []

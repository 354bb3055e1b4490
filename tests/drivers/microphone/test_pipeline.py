from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from railnoised import Flag
from tests.drivers.microphone.card import NOON, RATE, blocks, logged, tone


def test_each_second_holds_its_own_sound_on_each_channel():
    def sound(t):
        return [tone(t, -60), tone(t, -50 + 3 * np.floor(t)), tone(t, -40, 250)]

    log = logged(blocks(sound, 8, ppm=100), channels={"stairs": 2, "hum": 3}, bands=True)
    stairs, hum = log.rows("stairs"), log.rows("hum")
    assert list(stairs) == list(hum) == list(range(7))
    assert [row.values["LAeq"] for row in stairs.values()] == pytest.approx(
        range(70, 89, 3), abs=0.02
    )
    # Slow has settled by the first row.
    expected = {"LCeq": 80, "LZeq_250": 80, "LAeq": 71.3, "LAS": 71.3, "LCpeak": 83}
    assert {name: hum[0].values[name] for name in expected} == pytest.approx(expected, abs=0.1)
    assert {(row.duration, row.flags) for row in hum.values()} == {(1, Flag.NONE)}


def test_clipping_flags_its_second_and_channel():
    def sound(t):
        return [np.clip(tone(t, np.where(abs(t - 3.5) < 0.01, 0, -20)), -0.99, 0.99), tone(t)]

    log = logged(blocks(sound, 7), channels=2)
    assert [second for second, row in log.rows("1").items() if row.flags == Flag.OVERLOAD] == [3]
    assert not any(row.flags for row in log.rows("2").values())


def test_a_dead_input_is_no_quiet_room():
    log = logged(blocks(lambda t: [tone(t) * (abs(t - 4) > 1.5)], 9))
    flagged = {second: row.flags for second, row in log.rows().items() if row.flags}
    assert flagged == dict.fromkeys([3, 4], Flag.UNDER_RANGE | Flag.IMPLAUSIBLE)
    assert [event.time - NOON for event in log.events("digital-silence")] == [3]
    assert all(np.isfinite(list(row.values.values())).all() for row in log.rows().values())


def test_lost_buffers_are_a_gap_with_an_event_and_no_click():
    stream = list(blocks(lambda t: [tone(t, hertz=997)], 12))
    stream[48:54] = [replace(stream[53], after_loss=True)]
    log = logged(stream)
    assert list(log.rows()) == [0, 1, 2, 3, *range(5, 11)]
    assert [row.values["LCpeak"] for row in log.rows().values()] == pytest.approx(
        [97] * 10, abs=0.05
    )
    (gap,) = log.events("audio-gap")
    assert (gap.time - NOON, gap.end - NOON) == pytest.approx((4.25, 4.75), abs=0.001)


AXLES = [2.00031, 2.15031, 2.94994, 3.09994]


def wheels(coupling, sign):
    """Two beams 5 m apart, cut for 30 ms by each axle of a car at 20 m/s."""
    times = -0.55 + np.arange(9 * RATE) / RATE
    inputs = [tone(times)]
    for delay in (0, 0.25):
        level = sum((times >= at + delay) & (times < at + delay + 0.03) for at in AXLES)
        inputs.append(sign * coupling(0.6 * level) + tone(times, -40, 60))
    return blocks(lambda t: np.array(inputs)[:, np.round((t + 0.55) * RATE).astype(int)], 9)


COUPLINGS = {
    "direct": lambda level: level - 0.3,
    "capacitor": lambda level: signal.lfilter(*signal.butter(2, 20, "high", fs=RATE), level),
    "ringing": lambda level: signal.lfilter([1.2], [1, -0.3, 0.5], level),
}


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("coupling", COUPLINGS)
def test_beams_on_audio_inputs_are_exact_to_the_sample(coupling, invert):
    beams = {"inputs": [2, 3], "spacing": 5, "gap": 2, "invert": invert}
    log = logged(wheels(COUPLINGS[coupling], -1 if invert else 1), beams=beams)
    edges = [e.time - NOON for e in log.events("beam") if e.data["beam"] == "a"]
    assert edges == pytest.approx([at + cut for at in AXLES for cut in (0, 0.03)], abs=1 / RATE)
    (passage,) = log.events("passage")
    assert passage.data == {"speed_ms": 20, "direction": "a-to-b", "breaks": 4}
    shares = {second: row.values["beam_broken"] for second, row in log.rows("beams").items()}
    assert [shares[1], shares[2], shares[3]] == pytest.approx([0, 0.15, 0.09], abs=0.001)
    assert log.rows()[2].values["LAeq"] == pytest.approx(94, abs=0.01)

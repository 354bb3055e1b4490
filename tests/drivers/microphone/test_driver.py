import sys
import threading
from contextlib import aclosing
from types import SimpleNamespace

import numpy as np
import pytest

from railnoised import (
    Entry,
    Event,
    Identity,
    InputError,
    InstrumentError,
    Reading,
    RecordWriter,
    Session,
)
from railnoised_drivers.microphone import capture
from tests.drivers.microphone.card import NOON, microphone, plug_in, tone
from tests.support import wait_for


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"channels": 17}, "1 to 16 microphones"),
        ({"channels": [1, 2]}, "as a number or as {low = 1, high = 2}"),
        ({"channels": {"a.b": 1}}, "cannot name a channel"),
        ({"channels": {"low": 0}}, "from 1 to 64"),
        ({"channels": 2, "beams": {"inputs": [2]}}, "input 2 is used twice"),
        ({"channels": 2, "full_scale": [120]}, "must list 2 levels"),
        ({"full_scale": -26}, "from 60 to 200 dB"),
        ({"rate": 8000}, "16000"),
        ({"clips": {}}, "nothing would trigger a clip"),
        ({"clips": {"beams": True}}, "there are none"),
        ({"clips": {"abov": 80}}, "did you mean 'above'"),
    ],
)
def test_bad_keys_are_refused(keys, reason):
    with pytest.raises(InputError) as refused:
        microphone(**keys)
    assert reason in str(refused.value)


async def test_the_record_brings_new_calibrations_and_beam_triggers(monkeypatch, tmp_path):
    plug_in(monkeypatch, lambda t: [tone(t)])
    driver = microphone(full_scale=120, bands=True, clips={"beams": "gate"})
    session, reports = Session("mic", record_path=tmp_path / "site.db"), []
    with RecordWriter(session.record_path) as writer:
        writer.add_event(Event("passage", NOON - 99, end=NOON - 98, instrument="gate"))
        async with aclosing(driver.readings(session)) as readings:
            async for report in readings:
                reports.append(report)
                if isinstance(report, Event):
                    break
                if isinstance(report, Reading) and report.time == NOON + 8:
                    facts = {"full_scale": 121.5, "device": "", "input": 1}
                    writer.add_mark(Entry("calibration", instrument="mic", facts=facts, author="A"))
                    writer.add_event(Event("passage", NOON + 4, end=NOON + 5, instrument="far"))
                    writer.add_event(Event("passage", NOON + 6, end=NOON + 7, instrument="gate"))
    await session.close()
    assert report.kind == "clip"
    assert (report.time - NOON, report.end - NOON) == pytest.approx((4, 9), abs=0.001)
    levels = [round(each.values["LAeq"], 1) for each in reports if isinstance(each, Reading)]
    assert levels[:12] == [94] * 9 + [95.5] * 3
    first, second = (each.settings for each in reports if isinstance(each, Identity))
    assert (first["full_scale"], second["full_scale"]) == ({"mic": 120}, {"mic": 121.5})
    assert "from 8000 Hz up are left out" in first["note"]


@pytest.fixture
def portaudio(monkeypatch):
    """A library whose streams call back only when the test does."""
    streams = []

    def stream(callback, **_):
        closed = threading.Event()
        streams.append(SimpleNamespace(callback=callback, closed=closed))
        return SimpleNamespace(start=list, abort=list, close=closed.set)

    card = {"name": "USB", "index": 0, "max_input_channels": 2}
    library = SimpleNamespace(
        _terminate=list,
        _initialize=list,
        query_devices=lambda *query: card if query else [card],
        InputStream=stream,
        PortAudioError=OSError,
    )
    monkeypatch.setitem(sys.modules, "sounddevice", library)
    monkeypatch.setattr(capture, "_POLL", 0.02)
    return streams


async def failure(**keys):
    with pytest.raises(InstrumentError) as raised:
        await anext(microphone(full_scale=120, **keys).readings(Session()))
    return str(raised.value)


async def test_a_stream_that_stops_calling_back_is_closed_for_a_new_attempt(portaudio):
    for attempt in range(2):
        assert "delivers no samples" in await failure()
        assert portaudio[attempt].closed.wait(30)


async def test_overflows_and_a_full_queue_are_marked_as_losses(portaudio):
    async with capture.Capture(None, 16000, 1, lambda: 0) as card:
        wait_for(lambda: portaudio)

        def deliver(overflow=False):
            status = SimpleNamespace(input_overflow=overflow, input_underflow=False)
            portaudio[0].callback(np.zeros((4, 1)), 4, None, status)

        for number in range(1000):
            deliver(overflow=number == 1)
        queued = [block.after_loss for block in await card.blocks()]
        assert queued == [False, True] + [False] * 298
        deliver()
        deliver()
        assert [block.after_loss for block in await card.blocks()] == [True, False]


async def test_too_few_inputs(portaudio):
    assert "has no input 3, only 2" in await failure(channels=3)


async def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    assert "pip install sounddevice" in await failure()

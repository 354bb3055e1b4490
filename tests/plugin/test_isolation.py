"""A thread that ignores being canceled is interrupted, but never inside core code."""

import asyncio
import threading
from unittest import mock

from railnoised import Driver, Reading
from railnoised.daemon.alignment.intake import Intake
from railnoised.daemon.clock import Clock
from railnoised.daemon.runners.instrument import Supervisor
from railnoised.operations.station_file import Part
from railnoised.plugin.isolation import Interrupted, Job, uninterrupted


async def test_a_spin_through_core_code_is_ended_between_two_calls():
    spinning, steps = threading.Event(), [0, 0]

    @uninterrupted
    def core():
        steps[0] += 1
        spinning.set()
        sum(number for number in range(1000))
        steps[1] += 1

    async def spin():
        while True:
            core()

    job = Job("spinning", spin, isolated=True)
    assert await asyncio.to_thread(spinning.wait, 60)
    await job.stop(grace=0)
    assert await job.wait(60)
    assert isinstance(job.error, Interrupted)
    assert steps[0] == steps[1]


async def test_a_reading_that_is_being_taken_is_kept_when_its_driver_is_stopped(tmp_path):
    inside, release, ended = threading.Event(), threading.Event(), threading.Event()

    class SlowIntake(Intake):
        def add(self, reading):
            inside.set()
            release.wait()
            return super().add(reading)

    class Spinning(Driver):
        async def readings(self, session):
            try:
                yield Reading({"LAeq": 50}, duration=1)
                while True:
                    pass
            finally:
                ended.set()

    clock = Clock(lambda step: None)
    intake = SlowIntake("meter", clock, lambda event: None)
    part = Part("meter", "spinning", Spinning(deadline=600), built_in=False)
    supervisor = Supervisor(part, intake, mock.Mock(), clock, tmp_path / "station.db")
    assert await asyncio.to_thread(inside.wait, 60)
    await supervisor.stop()
    release.set()
    assert await asyncio.to_thread(ended.wait, 60)
    ((_, rows),) = intake.collect(everything=True)
    assert list(rows["LAeq"]) == [50]

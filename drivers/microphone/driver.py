"""The driver `microphone`."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from concurrent.futures import ThreadPoolExecutor

from railnoised import Driver, Event, Identity, InstrumentError, Report, Session
from railnoised.acoustics.meter import bands_left_out
from railnoised_drivers.beams.shares import BEAM_BROKEN
from railnoised_drivers.microphone.capture import Capture
from railnoised_drivers.microphone.options import MicrophoneOptions
from railnoised_drivers.microphone.pipeline import Pipeline
from railnoised_drivers.microphone.sensitivity import known_full_scales


class Microphone(MicrophoneOptions, Driver):
    """Microphones or an array on a sound card, measured by the software meter."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        # Before the card is opened, so that it is free for `calibrate`.
        news = _RecordFollower(self, session)
        if self.beams:
            yield BEAM_BROKEN
        inputs = max([*self.microphones.values(), *(self.beams.inputs if self.beams else ())])
        # One thread, so that the work is done in order even after a cancellation.
        worker = ThreadPoolExecutor(1, "meter")
        run = asyncio.get_running_loop().run_in_executor
        pipeline = None
        try:
            pipeline = await run(worker, Pipeline, self, session.name, session.record_path)
            async with Capture(self.device, self.rate, inputs, session.now) as capture:
                announced = None
                while True:
                    blocks = await capture.blocks()
                    scales = news.full_scales()
                    if scales != announced:
                        yield self._identity(capture.name, announced := scales)
                    for each in await run(worker, pipeline.process, blocks, scales, news.beams()):
                        yield each
        except InstrumentError:
            for event in await run(worker, pipeline.finish) if pipeline else ():
                yield event
            raise
        finally:
            if pipeline:
                worker.submit(pipeline.finish)
            worker.shutdown(wait=False)

    def _identity(self, card: str, full_scales: Mapping[str, float]) -> Identity:
        settings = {"rate": self.rate, "full_scale": full_scales, "clips": bool(self.clips)}
        if self.bands and (note := bands_left_out(self.rate)):
            settings["note"] = note
        return Identity(model=f"Software meter on {card}", settings=settings)


class _RecordFollower:
    """A follower of the record's new calibrations and of a beam instrument's events."""

    def __init__(self, settings: MicrophoneOptions, session: Session) -> None:
        self._settings, self._session = settings, session
        self._beam_instrument = settings.clips.beams if settings.clips else None
        self._last_mark = self._last_event = 0
        self._scales: dict[str, float] | None = None
        if record := session.record():
            self._last_event = _last_id(record.events(limit=1, newest_first=True))
        self.full_scales()

    def full_scales(self) -> dict[str, float]:
        name, record = self._session.name, self._session.record()
        fresh = record.marks(amended=True, after=self._last_mark) if record else []
        if fresh or self._scales is None:
            self._last_mark = max((mark.id or 0 for mark in fresh), default=0)
            self._scales = known_full_scales(self._settings, name, record)
        if missing := [
            each for each in self._settings.instruments(name) if each not in self._scales
        ]:
            raise InstrumentError(
                f"No calibration is stored for {', '.join(missing)}, so nothing is logged; run "
                "`railnoised calibrate` on the station file, or give `full_scale` there."
            )
        return self._scales

    def beams(self) -> list[Event]:
        if not isinstance(self._beam_instrument, str) or not (record := self._session.record()):
            return []
        fresh = record.events(after=self._last_event)
        self._last_event = _last_id(fresh) or self._last_event
        return [
            event
            for event in fresh
            if event.kind in ("beam", "passage") and event.instrument == self._beam_instrument
        ]


def _last_id(events: list[Event]) -> int:
    return max((event.id or 0 for event in events), default=0)


DRIVER = Microphone

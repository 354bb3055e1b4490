"""The driver `microphone`."""

import asyncio
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from railnoised import Driver, Event, Identity, InstrumentError, Record, Report, Session
from railnoised.acoustics.meter import bands_left_out
from railnoised_drivers.beams.tracker import BEAM_BROKEN
from railnoised_drivers.microphone.calibration_file import CalibrationFile
from railnoised_drivers.microphone.capture import Capture
from railnoised_drivers.microphone.options import MicrophoneOptions
from railnoised_drivers.microphone.pipeline import Pipeline
from railnoised_drivers.microphone.sensitivity import calibration_files, known_full_scales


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
            pipeline = await run(
                worker, Pipeline, self, session.name, session.record_path, news.files
            )
            async with Capture(self.device, self.rate, inputs, session.now) as capture:
                announced = None
                while True:
                    blocks = await capture.blocks()
                    scales, estimated = news.full_scales(capture.name)
                    if (scales, estimated) != announced:
                        announced = scales, estimated
                        yield self._identity(capture.name, scales, estimated, news.files)
                    work = (blocks, scales, news.beams(), estimated)
                    for each in await run(worker, pipeline.process, *work):
                        yield each
        except InstrumentError:
            for event in await run(worker, pipeline.finish) if pipeline else ():
                yield event
            raise
        finally:
            if pipeline:
                worker.submit(pipeline.finish)
            worker.shutdown(wait=False)

    def _identity(
        self,
        card: str,
        scales: dict[str, float],
        estimated: list[str],
        files: dict[str, CalibrationFile],
    ) -> Identity:
        settings: dict[str, Any] = {
            "rate": self.rate,
            "full_scale": scales,
            "clips": bool(self.clips),
        }
        if files:
            settings["estimated"] = estimated
            settings["calibration_files"] = {
                name: {"serial": file.serial, "sha256": file.sha256} for name, file in files.items()
            }
        if self.bands and (note := bands_left_out(self.rate)):
            settings["note"] = note
        return Identity(model=f"Software meter on {card}", settings=settings)


class _RecordFollower:
    """A follower of the record's new calibrations and of a beam instrument's events."""

    def __init__(self, settings: MicrophoneOptions, session: Session) -> None:
        self._settings, self._session = settings, session
        self.files = calibration_files(settings, session.name)
        self._beam_instrument = settings.clips.beams if settings.clips else None
        self._last_mark = self._last_event = 0
        self._scales: dict[str, float] | None = None
        self._archived = 0.0
        if record := session.record():
            self._notice_archive(record)
            self._last_event = _last_id(record.events(limit=1, newest_first=True))
        self.full_scales(None)

    def full_scales(self, card: str | None) -> tuple[dict[str, float], list[str]]:
        """By instrument, and the instruments for which that is only the estimate of their file."""
        name, record = self._session.name, self._session.record()
        if record:
            self._notice_archive(record)
        fresh = record.marks(amended=True, after=self._last_mark) if record else []
        if fresh or self._scales is None:
            self._last_mark = max((mark.id or 0 for mark in fresh), default=0)
            self._scales = known_full_scales(self._settings, name, record)
        scales, estimated, missing = {}, [], []
        for each in self._settings.instruments(name):
            if each in self._scales:
                scales[each] = self._scales[each]
            elif (file := self.files.get(each)) and (scale := file.estimated_full_scale(card)):
                scales[each] = scale
                estimated.append(each)
            else:
                missing.append(each)
        if missing:
            hint = " A file gives an estimate only if `device` is a UMIK-1." if self.files else ""
            raise InstrumentError(
                f"No calibration is stored for {', '.join(missing)}, so nothing is logged; run "
                f"`railnoised calibrate` on the station file, or give `full_scale` there.{hint}"
            )
        return scales, estimated

    def beams(self) -> list[Event]:
        if not isinstance(self._beam_instrument, str) or not (record := self._session.record()):
            return []
        self._notice_archive(record)
        fresh = record.events(after=self._last_event)
        self._last_event = _last_id(fresh) or self._last_event
        return [
            event
            for event in fresh
            if event.kind in ("beam", "passage") and event.instrument == self._beam_instrument
        ]

    def _notice_archive(self, record: Record) -> None:
        """After `archive`, the record numbers its marks and events anew."""
        found = record.events(kinds=["archive"], limit=1, newest_first=True)
        if found and found[0].time > self._archived:
            self._archived, self._last_event, self._last_mark = found[0].time, _last_id(found), 0


def _last_id(events: list[Event]) -> int:
    return max((event.id or 0 for event in events), default=0)


DRIVER = Microphone

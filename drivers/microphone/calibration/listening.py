"""Each second's levels during a calibration: from the card, or from the daemon that holds it."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from railnoised import Flag, InstrumentError, Reading, Record, Report, Session, Span
from railnoised_drivers.microphone.driver import Microphone

_NAMES = ("LAeq", "LCeq", "LAFmax", "LCpeak")
_STAND_IN_SCALE = 120.0
_POLL = 0.25


@dataclass(frozen=True)
class Second:
    """One channel's levels in dB relative to full scale."""

    time: float
    levels: dict[str, float]
    flags: Flag


Heard = AsyncGenerator[dict[str, Second], None]
"""Second by second, for each instrument."""


async def from_card(microphone: Microphone, name: str) -> Heard:
    bare = {"full_scale": _STAND_IN_SCALE, "bands": False, "beams": None, "clips": None}
    instruments = dict(zip(microphone.microphones, microphone.instruments(name), strict=True))
    reports = microphone.model_copy(update=bare).readings(Session(name))
    heard = {}
    async with aclosing(cast(AsyncGenerator[Report, None], reports)):
        while True:
            try:
                report = await asyncio.wait_for(anext(reports), microphone.deadline + 20)
            except TimeoutError:
                raise InstrumentError("The sound card does not keep time; check `rate`.") from None
            if isinstance(report, Reading) and report.time is not None:
                levels = {each: report.values[each] - _STAND_IN_SCALE for each in _NAMES}
                heard[instruments[report.channel]] = Second(report.time, levels, report.flags)
                if len(heard) == len(instruments):
                    yield heard
                    heard = {}


async def is_being_logged(path: Path, instrument: str) -> bool:
    with Record(path) as record:
        first = _end(record, instrument)
        while first > time.time() - 6:
            await asyncio.sleep(_POLL)
            if _end(record, instrument) > first:
                return True
    return False


async def from_record(path: Path, name: str, instruments: list[str]) -> Heard:
    with Record(path) as record:
        done, patience = _end(record, instruments[0]) or time.time() // 1, 0.0
        while patience < 20:
            await asyncio.sleep(_POLL)
            patience += _POLL
            end = min(_end(record, each) for each in instruments)
            if end <= done:
                continue
            scales = record.identities(name)[-1].identity.settings["full_scale"]
            seconds: dict[float, dict[str, Second]] = {}
            for instrument in instruments:
                rows = record.series(instrument, Span(done, end), _NAMES)
                for row, start in enumerate(rows.start.tolist()):
                    levels = {each: rows[each][row] - scales[instrument] for each in _NAMES}
                    second = Second(start, levels, Flag(int(rows.flags[row])))
                    seconds.setdefault(start, {})[instrument] = second
            for heard in seconds.values():
                if len(heard) == len(instruments):
                    yield heard
            done, patience = end, 0
    raise InstrumentError(f"The daemon logs nothing for {name}; stop it, and calibrate again.")


def _end(record: Record, instrument: str) -> float:
    """Where the rows of the last minute end. Others may be dated later, by a wrong clock."""
    recent = Span(time.time() - 60, time.time() + 2)
    known = instrument in record.instruments()
    span = record.whole_rows(instrument, recent, []).span if known else None
    return span.end if span else 0

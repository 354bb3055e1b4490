"""Streams a Rion NL-43's levels, ten times a second."""

import re
from collections.abc import AsyncIterator
from dataclasses import replace

from pydantic import Field

from railnoised import (
    Driver,
    Event,
    Flag,
    Identity,
    InstrumentError,
    Link,
    LinkTimeout,
    Port,
    Reading,
    Report,
    Seconds,
    Session,
)
from railnoised_drivers.rion_nl43 import protocol
from railnoised_drivers.rion_nl43.protocol import COUNTER_PERIOD, STEP_SECONDS, Step, StepProof
from railnoised_drivers.shared.burst_dating import BurstDater
from railnoised_drivers.shared.signing_off import signing_off
from railnoised_drivers.shared.spot_levels import spot_reading

_REPLY_SECONDS = 3
_MOST_BAD_LINES = 30
_NO_STREAM = (
    "The meter refuses to stream, so its level is read once a second and every row is an estimate. "
    "Install the NX-43EX option, switch off wave recording and Auto store, and restart logging."
)


class RionNl43(Driver):
    """Rion NL-43 or NL-53 sound level meter (experimental)."""

    port: Port
    """tcp://HOST:2255 on a network, or the meter's serial port."""
    baud: int = Field(19200, ge=19200)
    """As set in the meter, for RS-232C. The stream does not fit in less than 19200."""
    pause: Seconds = 1.0
    """Seconds between commands. Rion advises at least 1."""
    deadline: Seconds = 20.0
    """Seconds without a reading before reopening. Connecting takes six commands."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await session.open(self.port, baud=self.baud)
        await link.write(protocol.STOP_STREAM)  # one may be left over from a crash
        identity = await self._identify(link)
        if await self._command(link, "DRD?", optional=True):
            yield identity
            async with signing_off(link, protocol.STOP_STREAM):
                async for reading in self._stream(session, link, **identity.settings):
                    yield reading
        yield replace(identity, settings={**identity.settings, "polled": True})
        yield Event("polling", session.now(), _NO_STREAM)
        await link.discard(self.pause)
        while True:
            await session.next_second()
            await self._command(link, "DOD?", pause=0)
            level, flags = protocol.parse_display(await _line(link))
            yield spot_reading(level, flags=flags, **identity.settings)

    async def _identify(self, link: Link) -> Identity:
        model, serial, firmware = [
            await self._request(link, f"{name}?", optional=True)
            for name in ("Type", "Serial Number", "System Version")
        ]
        if re.search("NL-?[45]2", model):
            raise InstrumentError(f"This is a {model!a}; the driver knows only NL-43 and NL-53.")
        # These come last, so that they fail if a late reply has put the others out of step.
        weighting = await self._request(link, "Frequency Weighting (Main)?")
        detector = await self._request(link, "Time Weighting (Main)?")
        if weighting not in ("A", "C", "Z") or detector not in ("F", "S", "I"):
            raise InstrumentError(f"The meter gave {weighting!a} and {detector!a} as weightings.")
        settings = {"weighting": weighting, "time_weighting": detector}
        return Identity(
            maker="Rion", model=model, serial=serial, firmware=firmware, settings=settings
        )

    async def _request(self, link: Link, request: str, *, optional: bool = False) -> str:
        if not await self._command(link, request, optional=optional):
            return ""
        return await _line(link)

    async def _command(
        self, link: Link, command: str, *, optional: bool = False, pause: float | None = None
    ) -> bool:
        """Whether the meter accepted it. Only an optional command may be refused."""
        await link.discard(self.pause if pause is None else pause)
        await link.write(f"{command}\r\n".encode())
        try:
            if (result := await _line(link)) == command:  # Echo is on
                result = await _line(link)
        except LinkTimeout:
            raise InstrumentError(
                f"The meter did not answer {command}; check that this port is the one chosen for "
                "communication in its I/O menu."
            ) from None
        if result == protocol.ACCEPTED or (optional and result in protocol.REFUSALS):
            return result == protocol.ACCEPTED
        reason = protocol.REFUSALS.get(result, "that is not an NL-43's reply")
        raise InstrumentError(f"The meter answered {command} with {result[:40]!a}: {reason}.")

    async def _stream(
        self, session: Session, link: Link, weighting: str, time_weighting: str
    ) -> AsyncIterator[Reading]:
        proof, backlog = StepProof(), BurstDater()
        counter, steps = None, 0
        while True:
            step = await _next_step(link)
            if step.counter == counter:
                continue
            steps += 0 if counter is None else (step.counter - counter) % COUNTER_PERIOD
            counter = step.counter
            delay = backlog.delay(steps * STEP_SECONDS, session.monotonic())
            values, flags = _levels(step, f"L{weighting}", time_weighting, proof.holds_for(step))
            start = session.now() - delay - STEP_SECONDS
            yield Reading(values, time=start, duration=STEP_SECONDS, flags=flags)


async def _line(link: Link) -> str:
    return protocol.clean(await link.read_until(b"\n", limit=1024, timeout=_REPLY_SECONDS))


async def _next_step(link: Link) -> Step:
    for _ in range(_MOST_BAD_LINES):
        if step := protocol.parse_step(line := await _line(link)):
            return step
    raise InstrumentError(
        f"The meter's lines ({line.count(',') + 1} fields) are not the 33 of an NL-43 with its "
        "main channel on; the NX-43RT option, the NL-42 and the NL-52 are not supported."
    )


def _levels(
    step: Step, weighted: str, detector: str, per_step: bool
) -> tuple[dict[str, float], Flag]:
    flags = Flag.OVERLOAD if step.overload else Flag.NONE
    flags |= Flag.UNDER_RANGE if step.under_range else Flag.NONE
    levels: dict[str, float | None]
    if per_step:
        levels = {"eq": step.leq, f"{detector}max": step.maximum, f"{detector}min": step.minimum}
        levels |= {detector: step.level, "peak": step.peak, "Ieq": step.impulse_leq}
    else:
        levels = dict.fromkeys(("eq", f"{detector}max", detector), step.level)
        flags |= Flag.ESTIMATED
    return {weighted + name: level for name, level in levels.items() if level is not None}, flags


DRIVER = RionNl43

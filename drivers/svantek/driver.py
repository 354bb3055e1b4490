"""Polls a Svantek level meter or dosimeter."""

import math
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Literal

from pydantic import Field

from railnoised import (
    Driver,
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
from railnoised_drivers.svantek import protocol
from railnoised_drivers.svantek.profile import KNOWN_CODES, MODELS, Profile
from railnoised_drivers.svantek.protocol import Message
from railnoised_drivers.svantek.results import Cycles, Dosimeter

_REPLY_SECONDS = 3
_MOST_OTHER_MESSAGES = 30
_MOST_PAUSES = 4  # so that a short `pause` still means frequent polls
# A start delay of up to a minute, and then a wait for the full minute.
_START_SECONDS = 125
_EVERY_SECOND = {"D": "1s", "K": "0"}


class Svantek(Driver):
    """Svantek SVAN 971, SV 971A, SV 973, SV 977D, SVAN 979 or SV 104BIS (experimental)."""

    port: Port
    """The serial port or serial server."""
    baud: int = Field(115200, gt=0)
    """As set in the instrument."""
    rtscts: bool = True
    """Hardware flow control, which Svantek asks for on RS-232."""
    profile: Literal[1, 2, 3] = 1
    """Which of the instrument's three profiles to log."""
    start: bool = True
    """Set up and start a level meter that is stopped. A dosimeter is never touched."""
    pause: float = Field(0.2, gt=0, le=0.5)
    """Seconds between polls while a result is due, so that none falls between two."""
    weighting: Literal["A", "C", "Z"] | None = None
    """SV 977D and SVAN 979: the profile's frequency weighting, as on the screen."""
    time_weighting: Literal["fast", "slow", "impulse"] | None = None
    """SV 977D and SVAN 979: the profile's detector, as on the screen."""
    peak_weighting: Literal["A", "C", "Z"] | None = None
    """SV 977D and SVAN 979: the profile's peak weighting. Without it no peak is logged."""
    trust_dose: bool = False
    """SV 104: log dose and TWA by the SVAN 971's result letters. Compare them with the screen."""
    deadline: Seconds = _START_SECONDS + 10.0
    """Seconds without a reading before reopening. It allows for the instrument's start delay."""

    async def readings(self, session: Session) -> AsyncIterator[Report]:
        link = await session.open(self.port, baud=self.baud, rtscts=self.rtscts)
        settings = await _settings(link)
        if (model := settings.get("U", "")) not in MODELS:
            raise InstrumentError(f"The Svantek model {model!a} is not one of {', '.join(MODELS)}.")
        if model not in KNOWN_CODES and settings.get("Z") == "0":
            raise InstrumentError("The meter is in its vibration mode; switch it to sound.")
        was_stopped = settings.get("S") == "0"
        dosimeter = model == "104" or (model in KNOWN_CODES and settings.get("M") == "4")
        profile = self._profile(model, settings, dosimeter)
        results: Cycles | Dosimeter
        if dosimeter:
            results = Dosimeter(self.profile, profile, with_dose=model != "104" or self.trust_dose)
        else:
            settings = await self._run_every_second(link, settings)
            # With exponential integration, Leq is of the detector's output and lags the sound.
            flags = Flag.ESTIMATED if settings.get("L") == "1" else Flag.NONE
            results = Cycles(model, self.profile, profile, flags)
        yield self._identity(settings, profile, dosimeter)
        async for reading in self._poll(session, link, results, settings, was_stopped):
            yield reading

    async def _poll(
        self,
        session: Session,
        link: Link,
        results: Cycles | Dosimeter,
        settings: Mapping[str, str],
        was_stopped: bool,
    ) -> AsyncIterator[Reading]:
        idle_polls, pause, last_asked = 0, self.pause, -math.inf
        starting, began = settings.get("S") == "1", session.monotonic()
        while idle_polls * self.pause < _REPLY_SECONDS:
            await link.discard(pause)
            asked, pause = session.monotonic(), self.pause
            reply = await _ask(link, results.question)
            found = {} if reply.items == ["?"] else protocol.results(reply, results.question)
            idle_polls += 1
            if found is not None and (reading := results.reading(found)):
                yield reading
                # It was not there at the last poll, so the next comes over a second after that.
                rest = last_asked + 1 - session.monotonic()
                idle_polls, pause = 0, min(max(rest, pause), _MOST_PAUSES * pause)
                starting = False
            last_asked = asked if found else last_asked
            # A meter that was started just now may still show the results of its last run.
            starting &= (was_stopped or not found) and asked < began + _START_SECONDS
            is_overdue = idle_polls * self.pause >= _REPLY_SECONDS
            if starting and is_overdue and await _settings(link) == settings:
                idle_polls = 0
        # Settings change only while it is stopped, so this is also the time to read them again.
        raise InstrumentError(results.stalled)

    def _profile(self, model: str, settings: Mapping[str, str], dosimeter: bool) -> Profile:
        if model in KNOWN_CODES:
            return Profile.read(settings, self.profile, dosimeter=dosimeter)
        if not (self.weighting and self.time_weighting):
            raise InstrumentError(
                f"The {model}'s codes for weightings are not confirmed; copy profile "
                f"{self.profile} from its screen into `weighting` and `time_weighting`."
            )
        return Profile(self.weighting, self.time_weighting[0].upper(), self.peak_weighting)

    async def _run_every_second(self, link: Link, settings: dict[str, str]) -> dict[str, str]:
        """A running measurement is its owner's data, so only a stopped meter is set up."""
        if settings.get("S") == "0" and self.start:
            linear = ["L0"] if settings["U"] in KNOWN_CODES else []  # L may differ on the others
            await link.write(bytes(Message("1", ["D1s", "K0", *linear])))
            if _EVERY_SECOND.items() <= (await _settings(link)).items():
                await link.write(b"#1,S1;")
            settings = await _settings(link)
        if not (_EVERY_SECOND | {"S": "1"}).items() <= settings.items():
            remedy = (
                "stop it so that the driver can set it up"
                if self.start
                else "set that and start it"
            )
            raise InstrumentError(
                f"The meter is not running with a 1 s period and unlimited repetitions; {remedy}."
            )
        return settings

    def _identity(self, settings: Mapping[str, str], profile: Profile, dosimeter: bool) -> Identity:
        recorded = {
            "function": "dosimeter" if dosimeter else "level meter",
            "profile": self.profile,
            **asdict(profile),
            "calibration_factor": settings.get("Q"),
        }
        if dosimeter:
            for code, name in (("x", "exchange_rate"), ("c", "criterion"), ("h", "threshold")):
                suffix = "" if code == "x" else "_index"
                recorded[name + suffix] = settings.get(f"{code}:{self.profile}")
        model, serial, firmware = (settings.get(code, "") for code in "UNW")
        return Identity(
            maker="Svantek", model=model, serial=serial, firmware=firmware, settings=recorded
        )


async def _settings(link: Link) -> dict[str, str]:
    await link.discard()
    return protocol.settings(await _ask(link, Message("1", [])))


async def _ask(link: Link, question: Message) -> Message:
    """A reply names its function, and a timeout ends the session: none is taken for another."""
    await link.write(bytes(question))
    with suppress(LinkTimeout):
        for _ in range(_MOST_OTHER_MESSAGES):
            reply = protocol.parse(await link.read_until(b";", timeout=_REPLY_SECONDS))
            if reply and reply.function == question.function:
                return reply
    raise InstrumentError(
        f"The instrument did not answer #{question.function}; check the cable, `baud` and `rtscts`."
    )


DRIVER = Svantek

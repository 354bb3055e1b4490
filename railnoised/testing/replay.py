"""Playing a transcript to a driver, on a clock that never has to be waited for."""

import asyncio
import math
import sys
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from railnoised.links.link import Link, LinkTimeout
from railnoised.links.transcript import Chunk, parse_transcript, transcript_text
from railnoised.model.errors import InputError, InstrumentError
from railnoised.plugin.driver import Driver, Session
from railnoised.testing.collect import PATIENCE, Reports, run, run_to_end

_DEFAULT_START = 1_767_225_600.0
_TIMESTAMP_SLACK = 0.05  # bytes are timestamped when they are read, a little after they came
_MOST_TIMEOUTS = 1000  # in a row, after which a driver counts as waiting forever


def replay(driver: Driver, transcript: str | Path, instrument: str | None = None) -> Reports:
    """What a driver yields when its instrument behaves as in a transcript: a string or a file.

    The driver must send exactly the `>` lines, and use the transcript up. Whatever it raises is
    raised here. A question that the transcript leaves unanswered times out at once.

    At the end the driver is stopped, as by the daemon. What it then sends to sign off may be in
    the transcript, or be left out.
    """
    text = transcript_text(transcript) if isinstance(transcript, Path) else transcript
    if not (chunks := parse_transcript(text, instrument)):
        raise InputError("The transcript has no > or < lines; capture it again.")
    player = _Player(chunks)
    try:
        return run_to_end(_replay(driver, player))
    except InstrumentError:
        # A wait that only a sign-off follows looks like a timeout. It may be where the capture
        # was stopped, and then stopping the driver there uses the transcript up.
        if player.idle_timeout is not None:
            with suppress(AssertionError, InstrumentError):
                return run_to_end(_replay(driver, _Player(chunks, player.idle_timeout)))
        raise


async def _replay(driver: Driver, player: "_Player") -> Reports:
    reports = Reports()
    running = asyncio.create_task(run(driver, _PlayerSession(player), reports))
    ended = asyncio.create_task(player.ended.wait())
    await asyncio.wait([running, ended], timeout=PATIENCE, return_when=asyncio.FIRST_COMPLETED)
    if running.done():
        running.result()
    if not player.ended.is_set():
        raise AssertionError("The driver did not come to the end of the transcript.")
    player.is_stopping = True
    running.cancel()
    await asyncio.wait([running], timeout=PATIENCE)
    if not running.done():
        raise AssertionError("The driver keeps running after being canceled.")
    error = None if running.cancelled() else running.exception()
    if player.chunks or player.is_wrong:
        raise AssertionError(player.complaint)
    if error and not isinstance(error, InstrumentError):  # a sign-off may go unanswered
        raise error
    return reports


class _Player(Link):
    """The instrument's side of a transcript.

    Where the driver departs from the transcript it is stopped. That is no fault if its sign-off
    then uses up the rest, since a capture ends in just that way.
    """

    def __init__(self, chunks: list[Chunk], stop_at_timeout: int | None = None) -> None:
        super().__init__("the transcript")
        self.ended = asyncio.Event()
        self.is_stopping = self.is_wrong = False
        self.complaint = ""
        self.clock = next((each.time for each in chunks if each.time), _DEFAULT_START)
        self.chunks = deque(chunks)
        self.idle_timeout: int | None = None
        """The number of the last timeout at which no question was open."""
        self._ends_unanswered = chunks[-1].direction == ">"
        self._stop_at_timeout = stop_at_timeout
        self._timeouts = self._timeouts_in_a_row = 0
        self._has_asked = self._has_departed = False

    async def close(self) -> None:
        pass

    async def discard(self, quiet: float = 0.05) -> bytes:
        while self._arrives_within(quiet):
            self._buffer += await self._receive()
        return self._take(len(self._buffer))

    async def _send(self, data: bytes) -> None:
        while data:
            expected = next((each for each in self.chunks if each.direction == ">"), None)
            if expected is None:
                return await self._unexpected(
                    f"The driver sent {data!r} before reading to the end."
                )
            size = min(len(data), len(expected.data))
            if data[:size] != expected.data[:size]:
                return await self._unexpected(
                    f"The driver sent {data!r} in place of {expected.data!r}."
                )
            place = self.chunks.index(expected)
            del self.chunks[place]
            if rest := expected.data[size:]:
                self.chunks.insert(place, Chunk(">", rest, expected.time))
            self.clock = max(self.clock, expected.time or 0)
            self._has_asked, self._timeouts_in_a_row = True, 0
            data = data[size:]
        return None

    async def _unexpected(self, complaint: str) -> None:
        if self.is_stopping:
            if self.chunks:
                raise AssertionError(complaint)
        elif sys.exception() and not self._has_departed:
            # This may be a sign-off after an error, which stopping the driver now would hide.
            self._has_departed, self.complaint = True, complaint
            self.is_wrong = bool(self.chunks)
        else:
            await self._end(complaint)

    async def _receive(self) -> bytes:
        chunk = self.chunks.popleft()
        self.clock = max(self.clock, chunk.time or 0)
        self._has_asked, self._timeouts_in_a_row = False, 0
        return chunk.data

    async def _fill(self, enough: Callable[[], bool], timeout: float | None) -> None:
        until = math.inf if timeout is None else self.clock + timeout
        if self._has_departed and not self.is_stopping:
            await self._end(self.complaint)
        while not enough():
            if self._arrives_within(until - self.clock):
                self._buffer += await self._receive()
            elif self.is_stopping:
                await asyncio.sleep(0)
                raise LinkTimeout("The transcript has ended.")
            elif not self.chunks and (timeout is None or not self._ends_unanswered):
                await self._end("")
            elif timeout is None or self._waits_in_vain():
                await self._end(f"The driver waits, but should send {self.chunks[0]}.")
            else:
                self._time_out(until)
                raise LinkTimeout(f"{self.name} did not answer within {timeout:g} s.")

    def _waits_in_vain(self) -> bool:
        if not self.chunks or self.chunks[0].direction == "<":
            return False
        return self._timeouts == self._stop_at_timeout or self._timeouts_in_a_row > _MOST_TIMEOUTS

    def _time_out(self, until: float) -> None:
        # Timestamps show whether the wait really lasted that long.
        if (
            self.chunks
            and not self._has_asked
            and (self.chunks[0].time or 0) < until - _TIMESTAMP_SLACK
        ):
            self.idle_timeout = self._timeouts
        self.clock = until
        self._timeouts += 1
        self._timeouts_in_a_row += 1
        self._ends_unanswered &= bool(self.chunks)

    def _arrives_within(self, seconds: float) -> bool:
        if not self.chunks or self.chunks[0].direction == ">":
            return False
        return (self.chunks[0].time or 0) <= self.clock + seconds + _TIMESTAMP_SLACK

    async def _end(self, complaint: str) -> NoReturn:
        self.complaint = self.complaint or complaint
        self.ended.set()
        await asyncio.Event().wait()  # until the replay cancels the driver
        raise AssertionError("The driver went on past the end of the transcript.")


class _PlayerSession(Session):
    def __init__(self, player: _Player) -> None:
        super().__init__(now=lambda: player.clock)
        self.monotonic = self.now
        self._player = player

    async def open(self, port: str, **settings: Any) -> Link:
        return self._player

    async def next_second(self) -> float:
        self._player.clock = math.floor(self._player.clock) + 1
        await asyncio.sleep(0)
        return self._player.clock

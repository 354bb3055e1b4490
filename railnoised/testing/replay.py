"""Playing a transcript to a driver, on a clock that never has to be waited for."""

import asyncio
import math
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from railnoised.links.link import Link, LinkTimeout
from railnoised.links.transcript import Chunk, parse_transcript, transcript_text
from railnoised.model.errors import InputError
from railnoised.plugin.driver import Driver, Session
from railnoised.testing.collect import PATIENCE, Reports, run

_DEFAULT_START = 1_767_225_600.0
_TIMESTAMP_SLACK = 0.05  # bytes are timestamped when they are read, a little after they came


def replay(driver: Driver, transcript: str | Path, instrument: str | None = None) -> Reports:
    """What a driver yields when its instrument behaves as in a transcript: a string or a file.

    The driver must send exactly the `>` lines, and use the transcript up. Whatever it raises is
    raised here. A question that the transcript leaves unanswered times out at once.
    """
    text = transcript_text(transcript) if isinstance(transcript, Path) else transcript
    if not (chunks := parse_transcript(text, instrument)):
        raise InputError("The transcript has no > or < lines; capture it again.")
    return asyncio.run(_replay(driver, chunks))


async def _replay(driver: Driver, chunks: list[Chunk]) -> Reports:
    player, reports = _Player(chunks), Reports()
    running = asyncio.create_task(run(driver, _PlayerSession(player), reports))
    ended = asyncio.create_task(player.ended.wait())
    await asyncio.wait([running, ended], timeout=PATIENCE, return_when=asyncio.FIRST_COMPLETED)
    if running.done():
        running.result()
    if not ended.done():
        raise AssertionError("The driver did not come to the end of the transcript.")
    return reports


class _Player(Link):
    def __init__(self, chunks: list[Chunk]) -> None:
        super().__init__("the transcript")
        self.ended = asyncio.Event()
        self.clock = next((each.time for each in chunks if each.time), _DEFAULT_START)
        self._chunks = deque(chunks)
        self._ends_unanswered = chunks[-1].direction == ">"

    async def close(self) -> None:
        pass

    async def discard(self, quiet: float = 0.05) -> bytes:
        while self._arrives_within(quiet):
            self._buffer += await self._receive()
        return self._take(len(self._buffer))

    async def _send(self, data: bytes) -> None:
        while data:
            expected = next((each for each in self._chunks if each.direction == ">"), None)
            if expected is None:
                if self._chunks:
                    raise AssertionError(f"The driver sent {data!r} before reading to the end.")
                await self._end()
            size = min(len(data), len(expected.data))
            if data[:size] != expected.data[:size]:
                raise AssertionError(f"The driver sent {data!r} in place of {expected.data!r}.")
            place = self._chunks.index(expected)
            del self._chunks[place]
            if rest := expected.data[size:]:
                self._chunks.insert(place, Chunk(">", rest, expected.time))
            self.clock = max(self.clock, expected.time or 0)
            data = data[size:]

    async def _receive(self) -> bytes:
        chunk = self._chunks.popleft()
        self.clock = max(self.clock, chunk.time or 0)
        return chunk.data

    async def _fill(self, enough: Callable[[], bool], timeout: float | None) -> None:
        until = math.inf if timeout is None else self.clock + timeout
        while not enough():
            if self._arrives_within(until - self.clock):
                self._buffer += await self._receive()
            elif not self._chunks and (timeout is None or not self._ends_unanswered):
                await self._end()
            elif timeout is None:
                raise AssertionError(f"The driver waits, but should send {self._chunks[0]}.")
            else:
                self.clock = until
                self._ends_unanswered &= bool(self._chunks)
                raise LinkTimeout(f"{self.name} did not answer within {timeout:g} s.")

    def _arrives_within(self, seconds: float) -> bool:
        if not self._chunks or self._chunks[0].direction == ">":
            return False
        return (self._chunks[0].time or 0) <= self.clock + seconds + _TIMESTAMP_SLACK

    async def _end(self) -> NoReturn:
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

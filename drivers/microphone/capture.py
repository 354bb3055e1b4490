"""Blocks of samples from a sound card, through PortAudio."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, ClassVar, Self

from railnoised import InstrumentError
from railnoised.acoustics.meter import Samples
from railnoised_drivers.microphone.clock import Block

_BLOCKS_A_SECOND = 10
# The card's own buffer, in seconds. It rides out the times when Python cannot take a block.
_LATENCY = 0.4
_MOST_WAITING = 30 * _BLOCKS_A_SECOND
_POLL = 0.2
# Counted in polls rather than seconds, so that a pause of the whole process is no stall.
_STALL_POLLS = 20


class Capture:
    """A live stream from a sound card.

    A thread of its own opens and closes the card, since either may hang on a dead one.
    """

    # PortAudio is not thread-safe, and can look for new cards only while no stream is open.
    _library = threading.Lock()
    _streams: ClassVar[list[object]] = []

    def __init__(
        self, device: str | None, rate: int, inputs: int, now: Callable[[], float]
    ) -> None:
        self.name = device or "the default input"
        self._device, self._rate, self._inputs, self._now = device, rate, inputs, now
        self._waiting: deque[Block] = deque()
        self._dropped = False
        self._failure: Exception | None = None
        self._running = False
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._own_stream, name="microphone", daemon=True)

    async def __aenter__(self) -> Self:
        self._thread.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._stop.set()
        await asyncio.to_thread(self._thread.join, 2)

    async def blocks(self) -> list[Block]:
        """What has come since the last call: at least one block."""
        idle = 0.0
        while idle < _STALL_POLLS:
            await asyncio.sleep(_POLL)
            if self._failure:
                raise self._failure
            if self._waiting:
                return [self._waiting.popleft() for _ in range(len(self._waiting))]
            idle += 1 if self._running else 0.25
        raise InstrumentError(f"The sound card '{self.name}' delivers no samples; check its cable.")

    def _receive(self, samples: Samples, _count: int, _times: object, status: Any) -> None:
        if len(self._waiting) >= _MOST_WAITING:
            self._dropped = True
            return
        lost, self._dropped = (
            self._dropped or status.input_overflow or status.input_underflow,
            False,
        )
        self._waiting.append(Block(samples.copy(), self._now(), lost))

    def _own_stream(self) -> None:
        try:
            with self._library:
                if self._stop.is_set():
                    return
                stream = self._open()
                self._streams.append(stream)
        except Exception as error:
            self._failure = error
            return
        self._running = True
        self._stop.wait()
        # Outside the lock: a card that hangs here must not hold up the others.
        stream.abort()
        with self._library:
            stream.close()
            self._streams.remove(stream)

    def _open(self) -> Any:
        portaudio = _sounddevice()
        stream = None
        try:
            if not self._streams:
                # The only way to see a card that was plugged in since the last look.
                portaudio._terminate()
                portaudio._initialize()
            card = self._find(portaudio)
            self.name = card["name"]
            stream = portaudio.InputStream(
                device=card["index"],
                samplerate=self._rate,
                channels=self._inputs,
                dtype="float32",
                blocksize=self._rate // _BLOCKS_A_SECOND,
                latency=_LATENCY,
                callback=self._receive,
            )
            stream.start()
        except portaudio.PortAudioError as error:
            if stream:
                stream.close()
            raise InstrumentError(
                f"The sound card '{self.name}' cannot record {self._inputs} inputs at {self._rate} "
                f"Hz ({error.args[0]}); check `rate`, and that no other program holds it."
            ) from None
        return stream

    def _find(self, portaudio: Any) -> Any:
        cards = [card for card in portaudio.query_devices() if card["max_input_channels"]]
        try:
            card = portaudio.query_devices(self._device, "input")
        except (ValueError, portaudio.PortAudioError):
            if not cards:
                raise InstrumentError(
                    "No sound card with an input is free; plug it in, stop other programs that "
                    "record, and check that this user is in the `audio` group."
                ) from None
            names = ", ".join(f"'{card['name']}'" for card in cards)
            raise InstrumentError(
                f"'{self.name}' does not match exactly one free sound card; set `device` to part "
                f"of one of these names: {names}."
            ) from None
        if card["max_input_channels"] < self._inputs:
            raise InstrumentError(
                f"The sound card '{card['name']}' has no input {self._inputs}, only "
                f"{card['max_input_channels']}; check `channels`."
            )
        return card


def _sounddevice() -> Any:
    try:
        import sounddevice
    except ImportError:
        raise InstrumentError("Live audio is not installed; run: pip install sounddevice") from None
    except OSError:
        raise InstrumentError(
            "Live audio needs the PortAudio library; on Debian run: sudo apt install libportaudio2"
        ) from None
    return sounddevice

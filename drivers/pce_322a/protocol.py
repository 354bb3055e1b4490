"""The PCE-322A's live frames: 13 bytes from 7F to 00, without a checksum."""

from dataclasses import dataclass

CONNECT, DISCONNECT = b"\xac\xff", b"\xca\xff"
START, LENGTH = 0x7F, 13
RANGES = ((30, 130), (30, 80), (50, 100), (80, 130))

_PLAUSIBLE_TENTHS = range(100, 1501)


@dataclass(frozen=True)
class Frame:
    """One level with the meter's settings. `held` says that it is a held maximum or minimum."""

    level: float
    weighting: str
    time_weighting: str
    range: tuple[int, int]
    held: bool


class Decoder:
    """A decoder of the meter's stream.

    7F occurs inside frames too, so a frame counts only once the next start or a pause follows it.
    """

    def __init__(self) -> None:
        self._window = bytearray()

    @property
    def has_frame(self) -> bool:
        """Whether the last bytes look like a frame, which what follows has yet to confirm."""
        window = self._window
        framed = len(window) == LENGTH and (window[0], window[-1]) == (START, 0)
        return framed and int.from_bytes(window[1:3]) in _PLAUSIBLE_TENTHS

    def feed(self, data: bytes) -> list[Frame]:
        frames = []
        for byte in data:
            if byte == START:
                frames += self.end_frame()
            elif self.has_frame:
                self._window.clear()  # its tail must not make a frame with the stray bytes
            self._window.append(byte)
            del self._window[:-LENGTH]
        return frames

    def end_frame(self) -> list[Frame]:
        """The frame that ends here, if one does."""
        if not self.has_frame:
            return []
        level, weightings, mode = int.from_bytes(self._window[1:3]) / 10, *self._window[3:5]
        self._window.clear()
        time_weighting = "slow" if weightings & 2 else "fast"
        return [Frame(level, "AC"[weightings & 1], time_weighting, RANGES[mode & 3], mode & 12 > 0)]

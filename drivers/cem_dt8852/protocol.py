"""The DT-8852's stream: packets of A5, a token and a payload, without a checksum."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

START = 0xA5
LEVEL, TO_DIGITS, TO_BAR_GRAPH, CLOCK = 0x0D, 0x0B, 0x0C, 0x06
STATES = {
    0x1B: ("weighting", "A"),
    0x1C: ("weighting", "C"),
    0x02: ("time_weighting", "fast"),
    0x03: ("time_weighting", "slow"),
    0x30: ("range", "30-80"),
    0x4B: ("range", "50-100"),
    0x4C: ("range", "80-130"),
    0x40: ("range", "auto"),
    0x04: ("hold", "maximum"),
    0x05: ("hold", "minimum"),
    0x0E: ("hold", "live"),
    0x07: ("limits", "over"),
    0x08: ("limits", "under"),
    0x11: ("limits", "within"),
    0x0A: ("recording", "on"),
    0x1A: ("recording", "off"),
    0x09: ("memory", "full"),
    0x19: ("memory", "free"),
    0x0F: ("battery", "low"),
    0x1F: ("battery", "good"),
}
"""What each token without a payload says."""
STEP_COMMANDS = {"weighting": b"\x99", "time_weighting": b"\x77", "range": b"\x88"}
"""Each moves a setting to its next value, unless the meter ignores it."""
PADDED = {TO_DIGITS, 0x1B, 0x1C}
"""Tokens that one byte of unknown meaning may follow."""

_PAYLOAD = {LEVEL: 2, CLOCK: 3, TO_DIGITS: 0, TO_BAR_GRAPH: 0} | dict.fromkeys(STATES, 0)
_NEEDED = {"weighting", "time_weighting", "range", "hold", "limits"}


@dataclass(frozen=True)
class Sample:
    level: float
    state: Mapping[str, str]


class Decoder:
    """A decoder of the meter's stream.

    It gives a level only if the packets around it are in order and every setting is known.

    Any byte out of place makes it forget the settings, which the meter repeats twice a second.
    That covers the HOLD key too, which turns the stream into FF bytes.
    """

    def __init__(self) -> None:
        self._packet = bytearray()
        self._may_be_padding = False
        self._state: dict[str, str] = {}
        self._level: float | None = None
        self._destination: int | None = None

    def feed(self, data: bytes) -> list[Sample]:
        return [sample for byte in data for sample in self._take(byte)]

    def _take(self, byte: int) -> Iterator[Sample]:
        packet = self._packet
        if byte == START:  # no token and no BCD payload is A5
            if packet and not (self._may_be_padding and len(packet) == 1):
                self._forget()
            packet[:] = [START]
            return
        may_be_padding, self._may_be_padding = self._may_be_padding, False
        if not packet:
            if not may_be_padding:
                self._forget()
            return
        packet.append(byte)
        if packet[1] not in _PAYLOAD:
            self._forget()
        elif len(packet) == 2 + _PAYLOAD[packet[1]]:
            token, payload = packet[1], packet[2:].hex()
            packet.clear()
            self._may_be_padding = token in PADDED
            yield from self._follow(token, payload)

    def _follow(self, token: int, payload: str) -> Iterator[Sample]:
        """A level is followed by where it is shown, and then by its weighting."""
        level, destination = self._level, self._destination
        self._level = self._destination = None
        if token == LEVEL and payload.isdigit():
            self._level = int(payload) / 10
        elif token in (TO_DIGITS, TO_BAR_GRAPH) and destination is None:
            self._level, self._destination = level, token
        elif token in STATES:
            setting, value = STATES[token]
            self._state[setting] = value
            complete = setting == "weighting" and destination and self._state.keys() >= _NEEDED
            held = destination == TO_DIGITS and self._state.get("hold") != "live"
            if level is not None and complete and not held:
                yield Sample(level, dict(self._state))

    def _forget(self) -> None:
        self._packet.clear()
        self._state.clear()
        self._level = self._destination = None

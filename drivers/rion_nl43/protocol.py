"""The NL-43's lines: results such as `R+0000`, and the 100 ms lines of `DRD?`."""

import re
from dataclasses import dataclass

from railnoised import Flag, InstrumentError

STOP_STREAM = b"\x1a"
ACCEPTED = "R+0000"
REFUSALS = {
    "R+0001": "it does not know the command",
    "R+0002": "it does not accept that parameter",
    "R+0003": "the command has the wrong form",
    "R+0004": "it cannot do that in its present state",
}
STEP_SECONDS = 0.1
COUNTER_PERIOD = 600

_LEVEL = r", *(-?\d{1,3}\.\d|-\.-)"
_BLOCK = _LEVEL * 6 + r",([01-]),([01-])"
_STEP = re.compile(r"(\d{1,3})" + _BLOCK * 4)
_DISPLAY = re.compile((_LEVEL * 14 + r",([01-]),([01-])") * 4)


@dataclass(frozen=True)
class Step:
    """The main channel in one line of the stream. A level that the meter left blank is None."""

    counter: int
    level: float
    leq: float | None
    maximum: float | None
    minimum: float | None
    peak: float | None
    impulse_leq: float | None
    overload: bool
    under_range: bool


def clean(line: bytes) -> str:
    """A line without its end, and without the prompt that the last reply left before it."""
    return line.decode("ascii", "replace").lstrip("$ ").rstrip()


def parse_step(line: str) -> Step | None:
    """None for anything but the 33 fields of an NL-43: other layouts are never guessed at."""
    if not (found := _STEP.fullmatch(line)):
        return None
    counter, *texts, overload, under_range = found.groups()[:9]
    level, leq, maximum, minimum, peak, impulse = (None if t == "-.-" else float(t) for t in texts)
    if level is None or int(counter) > COUNTER_PERIOD:
        return None
    flags = (overload == "1", under_range == "1")
    return Step(int(counter), level, leq, maximum, minimum, peak, impulse, *flags)


def parse_display(line: str) -> tuple[float, Flag]:
    """The main channel's level in the reply to `DOD?`. Its other levels are not the second's."""
    if not (found := _DISPLAY.fullmatch(f",{line}")) or found[1] == "-.-":
        raise InstrumentError(
            f"The meter's display ({line.count(',') + 1} fields) is not the 64 of an NL-43 with "
            "its main channel on; the NX-43RT option is not supported."
        )
    flags = Flag.OVERLOAD if found[15] == "1" else Flag.NONE
    return float(found[1]), flags | (Flag.UNDER_RANGE if found[16] == "1" else Flag.NONE)


class StepProof:
    """Evidence from the stream of whether Leq, Lmax and Lmin belong to each 100 ms step.

    Captures suggest so, but no document says it. A running or frozen maximum never falls, and
    such a minimum never rises, except once when a measurement starts.
    """

    _SIGNS_NEEDED = 3
    _LINES_IN_DOUBT = 10
    _STEADY_DB = 0.5
    _ROUNDING_DB = 0.15

    def __init__(self) -> None:
        self._extremes: tuple[float, float] | None = None
        self._signs = 0
        self._lines_since_sign = 0
        self._level_at_sign = 0.0

    def holds_for(self, step: Step) -> bool:
        if step.leq is None or step.maximum is None or step.minimum is None:
            self._extremes, self._signs = None, 0
            return False
        before, self._extremes = self._extremes, (step.minimum, step.maximum)
        self._lines_since_sign += 1
        if before and (step.minimum > before[0] or step.maximum < before[1]):
            self._signs += 1
            self._lines_since_sign, self._level_at_sign = 0, step.level
        elif before == self._extremes:
            escaped = max(step.minimum - step.level, step.level - step.maximum) > self._ROUNDING_DB
            moved = abs(step.level - self._level_at_sign) > self._STEADY_DB
            if escaped or (moved and self._lines_since_sign >= self._LINES_IN_DOUBT):
                self._signs = 0  # the extremes have not followed the level
        return self._signs >= self._SIGNS_NEEDED

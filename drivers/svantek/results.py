"""Turning polled `#2` results into one reading for each of the instrument's seconds."""

import math
from collections.abc import Mapping

from railnoised import Flag, InstrumentError, Reading
from railnoised_drivers.svantek.profile import KNOWN_CODES, Profile
from railnoised_drivers.svantek.protocol import Message, numbers

# A timer that falls to more than this has lost a digit, or its run began unwatched.
_NEW_RUN_SECONDS = 3


def _question(heading: list[str], letters: str) -> Message:
    return Message("2", [*heading, *(f"{letter}?" for letter in letters)])


class Cycles:
    """A level meter that ends a cycle every second. The last finished one is asked for."""

    stalled = (
        "The meter has no new one-second result; check that it is running, and is neither paused "
        "nor waiting for the full hour."
    )

    def __init__(self, model: str, number: int, profile: Profile, flags: Flag) -> None:
        self._names = {k: name for k, name in profile.quantities.items() if k != "S"}
        # The 977 and 979 number their cycles. Others' are told apart by start time and results.
        numbered = model not in KNOWN_CODES
        letters = ("CVT" if numbered else "tvVT") + "".join(self._names)
        self.question = _question(["a", str(number)], letters)
        self._flags = flags
        self._last: Mapping[str, str] | None = None
        self._label = letters[0]
        self._label_moves = numbered

    def reading(self, found: Mapping[str, str]) -> Reading | None:
        last = self._last
        self._last = found or last or {}  # "no results" in between must not renew an old one
        # The first result may be from long ago.
        if last is None or found == last or not (values := numbers(found, self._names)):
            return None
        # Once the label is seen to change with the cycle, other results under it are damage.
        if self._label in found and self._label in last:
            moved = found[self._label] != last[self._label]
            if self._label_moves and not moved:
                return None
            self._label_moves |= moved
        if found.get("T") != "1":
            raise InstrumentError(
                f"The meter's cycle lasted {found.get('T', '?')} s, not 1; "
                "stop it so that the driver can set it up."
            )
        flags = self._flags | (Flag.OVERLOAD if found.get("V", "0") != "0" else Flag.NONE)
        flags |= Flag.UNDER_RANGE if found.get("v", "0") != "0" else Flag.NONE
        return Reading(values, duration=1.0, flags=flags)


class Dosimeter:
    """A run in progress, whose results other than the current level are totals since its start."""

    stalled = "The dosimeter's run is not advancing; start it, or end its pause."

    def __init__(self, number: int, profile: Profile, *, with_dose: bool) -> None:
        names = profile.quantities
        self._each_second = {"S": names["S"]} | ({"D": "dose", "W": "twa"} if with_dose else {})
        self._highest = {letter: names[letter] for letter in "MP" if letter in names}
        letters = "vVT" + "".join(self._each_second | self._highest)
        self.question = _question([str(number)], letters)
        self._seconds: int | None = None
        self._records: dict[str, float] = {}
        """The run's highest values so far. One that is absent is not known."""
        self._overloaded = False

    def reading(self, found: Mapping[str, str]) -> Reading | None:
        before = self._seconds
        if not found.get("T", "").isdecimal() or int(found["T"]) == before:
            return None
        self._seconds = seconds = int(found["T"])
        overloaded = found.get("V", "0") != "0"
        if before is None or seconds < before:
            is_new_run = seconds <= _NEW_RUN_SECONDS
            self._records = dict.fromkeys(self._highest.values(), -math.inf) if is_new_run else {}
            self._overloaded = overloaded and not is_new_run
        risen = self._risen(numbers(found, self._highest))
        flags = Flag.UNDER_RANGE if found.get("v") == "3" else Flag.NONE
        # The mark stays for the run. A peak above one that overloaded is an overload too.
        if overloaded and (not self._overloaded or self._highest.get("P") in risen):
            flags |= Flag.OVERLOAD
        self._overloaded |= overloaded
        if before is None:  # it may be frozen
            return None
        values = numbers(found, self._each_second) | risen
        if values.get("dose") == 0:  # no dose has no TWA, whatever stands in for it
            values.pop("twa", None)
        return Reading(values, duration=1.0, flags=flags) if values else None

    def _risen(self, highest: Mapping[str, float]) -> dict[str, float]:
        """A highest value of the run belongs to this second only if it has just risen."""
        risen = {name: top for name, top in highest.items() if top > self._records.get(name, top)}
        self._records = dict(highest) | self._records | risen
        return risen

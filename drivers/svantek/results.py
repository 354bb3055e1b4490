"""Turning polled `#2` results into one reading for each of the instrument's seconds."""

from collections.abc import Mapping

from railnoised import Flag, InstrumentError, Reading
from railnoised_drivers.svantek.profile import Profile
from railnoised_drivers.svantek.protocol import Message, numbers


def _question(heading: list[str], letters: str) -> Message:
    return Message("2", [*heading, *(f"{letter}?" for letter in letters)])


class Cycles:
    """A level meter that ends a cycle every second. The last finished one is asked for."""

    stalled = "The meter has no new one-second result; check that it is running and not paused."

    def __init__(self, model: str, number: int, profile: Profile, flags: Flag) -> None:
        self._names = {k: name for k, name in profile.quantities.items() if k != "S"}
        # Only the 977 numbers its cycles. The others are told apart by start time and results.
        letters = ("CVT" if model == "977" else "tvVT") + "".join(self._names)
        self.question = _question(["a", str(number)], letters)
        self._flags = flags
        self._last: Mapping[str, str] | None = None

    def reading(self, found: Mapping[str, str]) -> Reading | None:
        last = self._last
        self._last = found or last or {}  # "no results" in between must not renew an old one
        # The first result may be from long ago.
        if last is None or found == last or not (values := numbers(found, self._names)):
            return None
        if found.get("T") != "1":
            raise InstrumentError(
                f"The meter's cycle lasted {found.get('T', '?')} s, not 1; "
                "stop it, and it is set up afresh."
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
        self._last: Mapping[str, str] | None = None

    def reading(self, found: Mapping[str, str]) -> Reading | None:
        last = self._last
        if not found.get("T", "").isdecimal() or (last and found["T"] == last["T"]):
            return None
        self._last = found
        if last is None:  # it may be frozen
            return None
        if int(found["T"]) < int(last["T"]):  # a new run
            last = {}
        values = numbers(found, self._each_second)
        # A highest value of the run belongs to this second only if it has just risen.
        before = numbers(last, self._highest)
        for name, level in numbers(found, self._highest).items():
            if name not in before or level > before[name]:
                values[name] = level
        if values.get("dose") == 0:  # no dose has no TWA, whatever stands in for it
            values.pop("twa", None)
        flags = Flag.UNDER_RANGE if found.get("v") == "3" else Flag.NONE
        if found.get("V", "0") != "0" and last.get("V", "0") == "0":
            flags |= Flag.OVERLOAD
        return Reading(values, duration=1.0, flags=flags) if values else None

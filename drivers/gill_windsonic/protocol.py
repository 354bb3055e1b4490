"""Gill's polar message: STX, node, direction, speed, unit, status, ETX and a checksum."""

import re
from dataclasses import dataclass
from functools import reduce
from operator import xor

from railnoised import InstrumentError
from railnoised_drivers.shared.units import KMH, KNOT, MPH

METERS_PER_SECOND = {"M": 1.0, "N": KNOT, "P": MPH, "K": KMH, "F": 0.00508}

_FRAME = re.compile(rb"\x02([^\x02\x03]*)\x03([0-9A-Fa-f]{2})")
# A WindObserver may put the speed of sound and the sonic temperature before the status.
_POLAR = re.compile(
    r"(?P<node>[A-Z]),(?P<direction>\d{3})?,(?P<speed>\d{1,5}(?:\.\d{1,3})?)?,(?P<unit>[MNPKF]),"
    r"(?:(?:[+-]\d{3}\.\d\d)?,){0,2}(?P<status>\d\d),"
)
_GOOD = {"00", "60"}  # 60: good, on a WindObserver with its heating enabled
_FAULTS = {
    "01": "its U axis is blocked; clear the transducers",
    "02": "its V axis is blocked; clear the transducers",
    "04": "both axes are blocked; clear the transducers",
    "08": "its settings memory failed a checksum; have it serviced",
    "09": "its ROM failed a checksum; have it serviced",
}
# Below this speed in m/s, the fixed-field form repeats the last direction.
_CALM = 0.05


@dataclass(frozen=True)
class Wind:
    node: str
    unit: str
    speed: float
    """In m/s, whatever `unit` it was sent in."""
    direction: float | None


def checksum(body: bytes) -> int:
    return reduce(xor, body, 0)


def parse(line: bytes) -> Wind:
    """The wind in a line, or an `InstrumentError` that says why there is none."""
    if not (frame := _FRAME.search(line)):
        if re.search(rb"\$..MWV,", line):
            raise InstrumentError(
                "The anemometer sends NMEA; set it to M2, or use the driver nmea-wind."
            )
        raise InstrumentError("No Gill message arrives; check the baud rate, parity and wiring.")
    if checksum(frame[1]) != int(frame[2], 16):
        raise InstrumentError("Messages fail their checksum; check the cable and the transducers.")
    body = frame[1].decode("ascii", "replace")
    if re.match(r"[A-Z],[+-]", body):
        raise InstrumentError("The anemometer sends the UV format; set it to polar with M2.")
    if not (fields := _POLAR.fullmatch(body)):
        raise InstrumentError(f"{body!a} is not a polar message; set the anemometer to M2.")
    if (status := fields["status"]) not in _GOOD:
        fault = _FAULTS.get(status, "see its manual")
        raise InstrumentError(f"The anemometer reports status {status}: {fault}.")
    direction = float(fields["direction"]) if fields["direction"] else None
    if not fields["speed"] or (direction or 0) > 360:
        raise InstrumentError(f"The anemometer sent {body!a}, which holds no wind.")
    speed = float(fields["speed"]) * METERS_PER_SECOND[fields["unit"]]
    return Wind(fields["node"], fields["unit"], speed, direction if speed >= _CALM else None)

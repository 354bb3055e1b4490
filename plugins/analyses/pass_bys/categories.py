"""The vehicle classes, pavements, speeds and acceleration states of Coulson (1996), section 4.1."""

from bisect import bisect_right
from pathlib import PurePath
from typing import Annotated, Literal, cast

from pydantic import PlainValidator

from railnoised import InputError, suggestion
from railnoised_plugins.analyses.shared.units import FOOT, LENGTH, MPH

# A class's code, in the 67-column file and in a mark, is its place here.
CLASSES = (
    "compact-auto",
    "standard-auto",
    "medium-truck",
    "3-axle-truck",
    "4-axle-truck",
    "5-axle-truck",
    "6-axle-truck",
    "motorcycle",
    "2-axle-bus",
    "3-axle-bus",
)
HEAVY_TRUCKS = range(3, 7)
PAVEMENTS = ("asphalt", "concrete")
SPEED_RANGES = ("under 35 mph", "35 to 45 mph", "45 to 55 mph", "55 to 65 mph", "65 mph and over")
_SPEED_EDGES_MPH = (35, 45, 55, 65)
CRUISING: Literal["cruising"] = "cruising"
_FARTHEST_START = 10_000
# Section 4.7.2. The report's files have no column for the acceleration state, but each has one.
_REPORT_FILES: dict[str, "Acceleration"] = {
    f"{age}{road}": CRUISING for age in ("OLD", "NEW") for road in ("CRUIS", "CONC", "GRADE")
}
_REPORT_FILES |= {f"ACCEL{feet}": feet * FOOT for feet in (100, 150, 200)}


def _acceleration(given: object) -> object:
    if isinstance(given, str) and given.strip().lower() == CRUISING:
        return CRUISING
    try:
        meters = LENGTH.parse(given) if isinstance(given, str) else given
    except InputError:
        meters = None
    if type(meters) in (int, float) and 0 < cast("float", meters) <= _FARTHEST_START:
        return round(float(cast("float", meters)), 4)
    raise ValueError(
        "write cruising, or the distance from a standing start, such as 100ft (over 0, up to 10km)"
    )


Acceleration = Annotated[Literal["cruising"] | float, PlainValidator(_acceleration)]
"""Either "cruising", or the meters that a vehicle has come from a standing start."""


def parse_acceleration(given: str) -> Acceleration:
    try:
        return cast("Acceleration", _acceleration(given))
    except ValueError as error:
        raise InputError(f"'{given}' is not an acceleration state; {error}.") from None


def acceleration_name(state: Acceleration | None) -> str | None:
    """Distances are grouped to 0.1 m, so that 100 ft and the report's 30.5 m are one state."""
    if state is None or isinstance(state, str):
        return state
    return f"{state:.1f} m from a standing start"


def acceleration_of_file(name: str) -> Acceleration | None:
    """The state of the pass-bys in one of the report's own files, which is known by its name."""
    return _REPORT_FILES.get(PurePath(name).stem.upper())


def class_code(given: str) -> int:
    """From a code or a name."""
    name = "-".join(given.lower().split())
    if name in map(str, range(len(CLASSES))):
        return int(name)
    if name not in CLASSES:
        raise InputError(f"There is no vehicle class '{given}'; {suggestion(name, CLASSES)}")
    return CLASSES.index(name)


def speed_range(speed: float) -> int:
    """The place in `SPEED_RANGES` of a speed in m/s, taken to a tenth of a mph as it is listed."""
    return bisect_right(_SPEED_EDGES_MPH, round(speed / MPH, 1))

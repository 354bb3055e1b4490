"""The vehicle classes, pavements and speed ranges of Coulson (1996), section 4.1."""

from bisect import bisect_right

from railnoised import InputError, suggestion
from railnoised_plugins.analyses.shared.units import MPH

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

"""Insertion losses of road vehicles, as given by Brach and Brach (2009)."""

from typing import NamedTuple


class Loss(NamedTuple):
    """The least and the most dB(A) that were measured on vehicles of one kind."""

    label: str
    least: float
    most: float


# The first three are their Table 2, of seven cars and vans; the others are from Table 3 (NTSB).
LOSSES = {
    "closed": Loss("Windows closed", 31, 37),
    "inch": Loss("Open an inch", 12, 17),
    "open": Loss("Fully open", 1, 7),
    "light": Loss("Car or pickup", 26, 33),
    "truck": Loss("Truck tractor", 17, 18),
    "bus": Loss("Bus", 21, 28),
    "emergency": Loss("Fire truck or ambulance", 21, 27),
}

CABIN_NOISE = (62.0, 68.0)
"""dB(A) inside their cars, idling with the fan on high."""

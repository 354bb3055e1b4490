"""The horn's level at a driver who would reach the crossing together with the train."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railnoised import InputError
from railnoised.acoustics.decibels import energy_sum
from railnoised_plugins.analyses.crossing.drop_off import PER_DOUBLING, DropOff
from railnoised_plugins.analyses.crossing.site import Site
from railnoised_plugins.analyses.shared.values import Floats

LEGAL_LEAST = 96.0
_GRAVITY = 9.80665
_SPHERE = 10 * math.log10(4 * math.pi)


class Moment(NamedTuple):
    """One moment of the approach.

    `vehicle` and `train` are meters from the crossing, and `distance` is from horn to ear.
    `angle` is that of the driver from straight ahead of the horn; `outside` is in dB(A).
    """

    seconds: float
    vehicle: float
    train: float
    distance: float
    angle: float
    outside: float


@dataclass(frozen=True, eq=False)
class Approach:
    """A horn at a site, with a sound power and an exponent k for each band, or overall."""

    site: Site
    powers: Floats
    exponents: Floats

    @property
    def sound_power(self) -> float:
        return energy_sum(self.powers)

    @property
    def level_where_measured(self) -> float:
        """What this power and drop-off give at the place of the horn's measurement."""
        return self.level(_measuring_distance(self.site), 0)

    @property
    def stopping_time(self) -> float:
        """The seconds that the driver needs to react and brake to a stop."""
        return self.site.reaction + self.site.vehicle_speed / (self.site.drag * _GRAVITY)

    @property
    def last_chance(self) -> float:
        """The seconds before the crossing at which just the stopping distance is left.

        It is later than `stopping_time`, as a braking vehicle covers half the ground.
        """
        return (self.site.reaction + self.stopping_time) / 2

    def level(self, distance: float, angle: float) -> float:
        """Equation 7: Lw + 10 log10(Q / (4 pi r^2k)), which is held level inside 1 m."""
        spreading = 20 * self.exponents * math.log10(max(distance, 1))
        return energy_sum(self.powers - spreading) + _directivity(self.site, angle) - _SPHERE

    def at(self, seconds: float) -> Moment:
        """Where things are, this long before the crossing."""
        if not 0 <= seconds <= 300:
            raise InputError(f"{seconds:g} s is not a time before the crossing; give 0 to 300 s.")
        site = self.site
        vehicle, train = site.vehicle_speed * seconds, site.train_speed * seconds
        between = math.radians(90 + site.road_angle + site.track_angle)
        ahead = train + site.setback - vehicle * math.cos(between)
        aside = abs(vehicle * math.sin(between))
        distance = math.hypot(ahead, aside, site.horn_height - site.ear_height)
        angle = math.degrees(math.atan2(aside, ahead))
        return Moment(seconds, vehicle, train, distance, angle, self.level(distance, angle))


def crossing(site: Site | None = None, fit: DropOff | None = None) -> Approach:
    """With a `fit` and no level, the horn is as loud as it was in the fit's measurements."""
    site = site or Site()
    if fit and (site.k or site.drop_off):
        raise InputError(
            "The drop-off is fitted to the measurements; leave out --k and --drop-off."
        )
    ahead = _directivity(site, 0) - _SPHERE
    to_microphone = 20 * math.log10(_measuring_distance(site))
    if fit:
        lines = list(fit.bands.values()) or [fit]
        exponents = np.array([line.k for line in lines])
        at_one_metre = np.array([line.at_one_metre for line in lines])
        if site.level is None:
            return Approach(site, at_one_metre - ahead, exponents)
        shape = at_one_metre - exponents * to_microphone
    else:
        exponents = np.array([site.k or (site.drop_off or PER_DOUBLING) / PER_DOUBLING])
        shape = np.zeros(1)
    measured = shape - energy_sum(shape) + (site.level or LEGAL_LEAST)
    spreading = to_microphone * (exponents if site.anchored else 1)
    return Approach(site, measured + spreading - ahead, exponents)


def _measuring_distance(site: Site) -> float:
    return math.hypot(site.measured_at + site.setback, site.horn_height - site.microphone_height)


def _directivity(site: Site, angle: float) -> float:
    angles, gains = zip(*(site.directivity or [(0, 0)]), strict=True)
    return float(np.interp(angle, angles, gains))

"""Reflection from porous ground and diffraction at an edge, for waves exp(i(kr - wt))."""

import math

import numpy as np
from scipy.special import wofz

from railnoised_plugins.analyses.shared.values import Complexes, Floats

Point = tuple[float, float]


def spherical_wave(wavenumber: Floats, path: float) -> Complexes:
    return np.asarray(np.exp(1j * wavenumber * path) / path)


def reflection(
    hertz: Floats, wavenumber: Floats, resistivity: float, path: float, sine: float
) -> Complexes:
    """The spherical-wave coefficient of Delany-Bazley ground; `sine` is of the grazing angle."""
    if math.isinf(resistivity):
        return np.ones(len(hertz), dtype=np.complex128)
    x = hertz / resistivity
    impedance = 1 + 9.08 * x**-0.75 + 11.9j * x**-0.73
    refraction = 1 + 10.8 * x**-0.70 + 10.3j * x**-0.59
    admittance = np.sqrt(1 - (1 - sine**2) / refraction**2) / impedance
    plane = (sine - admittance) / (sine + admittance)
    distance = np.sqrt(0.5j * wavenumber * path) * (sine + admittance)
    ground_wave = 1 + 1j * np.sqrt(np.pi) * distance * wofz(distance)
    return np.asarray(plane + (1 - plane) * ground_wave)


def is_lit(source: Point, receiver: Point) -> bool:
    """Whether the straight path clears the edge. The points are as for `diffracted`."""
    return source[1] * receiver[0] + receiver[1] * source[0] > 0


def diffracted(wavenumber: Floats, source: Point, receiver: Point, along: float = 0) -> Complexes:
    """The wave from the edge of a thin rigid screen, without the direct wave.

    Each point is its distance from the screen's plane, on its own side, and how far it is past
    the edge. They are `along` apart in the edge's direction. This is the uniform approximation
    of the exact solution, for points more than about a wavelength from the edge.
    """
    near, far = math.hypot(*source), math.hypot(*receiver)
    path = math.hypot(near + far, along)
    # Angles from the screen's face on the source's side.
    start = math.atan2(source[0], -source[1])
    end = 2 * math.pi - math.atan2(receiver[0], -receiver[1])
    scale = np.sqrt(2j * wavenumber * near * far / path)
    direct, mirrored = (wofz(scale * abs(math.cos(a / 2))) for a in (end - start, end + start))
    edge = (mirrored - direct if is_lit(source, receiver) else mirrored + direct) / 2
    return np.asarray(spherical_wave(wavenumber, path) * edge)

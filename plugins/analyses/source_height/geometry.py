"""Where the source is, seen from the array, while it is heard."""

from dataclasses import dataclass

import numpy as np

from railnoised_plugins.analyses.shared.values import Floats
from railnoised_plugins.analyses.source_height.setup import Setup


@dataclass(frozen=True)
class Geometry:
    """The microphones' heights, going up, and the source's path past them.

    The source spends the share `dwell` of the time at each of `ranges`.
    """

    microphones: Floats
    ranges: Floats
    dwell: Floats

    @classmethod
    def of(cls, setup: Setup, travel: float) -> "Geometry":
        """For a source that moves `travel` meters at a steady speed, half to either side."""
        # The two halves are alike, so the positive half of a Gauss rule covers the path.
        count = min(int(np.ceil(6 * travel / setup.distance)), 8) or 1
        nodes, weights = np.polynomial.legendre.leggauss(2 * count)
        ranges = np.hypot(setup.distance, nodes[count:] * travel / 2)
        return cls(np.sort(np.array(setup.heights)), ranges, weights[count:])

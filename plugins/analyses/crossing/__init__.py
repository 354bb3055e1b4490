"""A locomotive horn's level at a driver who approaches a crossing (Brach and Brach 2009)."""

from railnoised_plugins.analyses.crossing.approach import Approach, Moment, crossing
from railnoised_plugins.analyses.crossing.drop_off import DropOff, fit_drop_off
from railnoised_plugins.analyses.crossing.site import Site
from railnoised_plugins.analyses.crossing.vehicles import LOSSES, Loss

__all__ = ["LOSSES", "Approach", "DropOff", "Loss", "Moment", "Site", "crossing", "fit_drop_off"]

"""The effect of the ground and of a thin barrier, by source height (Coulson 1996, section 6)."""

from railnoised_plugins.analyses.barrier.comparison import Comparison, Outcome, barrier
from railnoised_plugins.analyses.barrier.section import Section
from railnoised_plugins.analyses.barrier.sources import Sources

__all__ = ["Comparison", "Outcome", "Section", "Sources", "barrier"]

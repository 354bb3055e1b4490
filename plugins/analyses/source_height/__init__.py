"""Equivalent source heights of pass-bys, from a vertical array (Coulson 1996, FL-ER-63-96)."""

from railnoised_plugins.analyses.source_height.analysis import SourceHeights, source_height
from railnoised_plugins.analyses.source_height.setup import Setup

__all__ = ["Setup", "SourceHeights", "source_height"]

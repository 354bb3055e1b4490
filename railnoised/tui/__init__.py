"""The terminal dashboard. A plugin adds a tab to it with the names here."""

from railnoised.tui.panel import Panel
from railnoised.tui.plotting.layers import Bars, Limit, Line
from railnoised.tui.plotting.plot import Plot

__all__ = ["Bars", "Limit", "Line", "Panel", "Plot"]

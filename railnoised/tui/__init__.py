"""The terminal dashboard. A plugin adds a tab to it with the names here."""

from railnoised.tui.panel import Panel
from railnoised.tui.plotting.layers import Bars, Limit, Line
from railnoised.tui.plotting.plot import Plot
from railnoised.tui.shell.hangup import leave_with_terminal
from railnoised.tui.widgets.item_table import Column, ItemTable
from railnoised.tui.widgets.line_view import LineView

__all__ = [
    "Bars",
    "Column",
    "ItemTable",
    "Limit",
    "Line",
    "LineView",
    "Panel",
    "Plot",
    "leave_with_terminal",
]

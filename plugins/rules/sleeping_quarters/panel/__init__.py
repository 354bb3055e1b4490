"""The dashboard's tab in which a person confirms or rejects the proposed sounds."""

from railnoised_plugins.rules.sleeping_quarters.panel.tab import SoundsPanel

__all__ = ["SoundsPanel"]

"""Plots drawn in a terminal's cells."""

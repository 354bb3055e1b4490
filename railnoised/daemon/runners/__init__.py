"""Keeping each instrument, output and watch running."""

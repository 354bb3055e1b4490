"""Gill WindSonic anemometers."""

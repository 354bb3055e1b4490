"""Beam triggers on GPIO lines."""

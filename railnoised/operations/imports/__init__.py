"""Putting meters' files into a record."""

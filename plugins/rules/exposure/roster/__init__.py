"""Shifts that the log gives to employees by name."""

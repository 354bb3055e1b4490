"""Arithmetic on levels and spectra."""

"""Noise in locomotive cabs, under 49 CFR 229.121."""

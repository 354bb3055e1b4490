"""Meters and calibrators: which were used, and what a regulation demands of them."""

"""Lutron sound level meters and dosimeters, and their rebadged twins."""

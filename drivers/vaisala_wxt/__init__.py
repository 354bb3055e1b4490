"""Vaisala WXT weather transmitters."""

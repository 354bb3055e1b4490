"""Microphones and arrays on a sound card, measured by the software meter."""

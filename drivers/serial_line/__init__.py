"""Instruments that print their readings as lines of text."""

"""Rion NL-43 and NL-53 sound level meters."""

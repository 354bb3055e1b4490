"""The station's end: the `mqtt` output."""

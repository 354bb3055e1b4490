"""The meters and calibrators that the log states, and which of them applied when."""

"""Reading levels for a rule: calibration, tones, exclusions and hours."""

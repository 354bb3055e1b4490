"""Meters per second in each unit of speed that anemometers send."""

MPH = 0.44704
KNOT = 1852 / 3600
KMH = 1 / 3.6

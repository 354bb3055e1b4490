"""Conversions between the record's SI units and those of the regulations."""

MS_PER_MPH = 0.44704

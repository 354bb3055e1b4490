"""Wind and weather sensors that speak NMEA 0183."""

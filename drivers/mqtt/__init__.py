"""Other people's sensors, read from an MQTT broker."""

"""The MQTT client and messages that the output, the collector and the driver share."""

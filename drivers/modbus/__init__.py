"""Sensors that speak Modbus RTU or Modbus TCP."""

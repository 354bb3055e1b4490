"""Beam triggers on the modem lines of a serial port."""

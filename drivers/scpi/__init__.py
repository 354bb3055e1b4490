"""Instruments that answer SCPI queries."""

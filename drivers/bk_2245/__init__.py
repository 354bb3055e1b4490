"""Brüel & Kjær 2245 and HBK 2255 sound level meters."""

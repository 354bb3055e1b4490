"""Svantek sound level meters and dosimeters."""

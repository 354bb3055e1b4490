"""The BSWA 308 and 309 sound level meters and their rebadged twins."""

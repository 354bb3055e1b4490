"""The Benetech GM1356 sound level meter."""

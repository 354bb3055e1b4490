"""What the dashboard knows of the station, and how it is read."""

"""What the drivers that are configured in the station file have in common."""

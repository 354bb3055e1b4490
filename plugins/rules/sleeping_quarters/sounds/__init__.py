"""What `sound` entries do to the levels of a night."""

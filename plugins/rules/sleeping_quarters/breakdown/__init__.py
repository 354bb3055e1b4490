"""What made a night: its causes, its events and its hours."""

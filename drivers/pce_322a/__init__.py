"""The PCE-322A sound level meter."""

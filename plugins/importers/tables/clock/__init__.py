"""When each row starts, and how long it lasts."""

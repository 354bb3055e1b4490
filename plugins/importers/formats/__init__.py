"""What sets each maker's tables apart, one format to a file."""

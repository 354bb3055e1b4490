"""The built-in tabs."""

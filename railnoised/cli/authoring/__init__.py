"""Commands for people who write plugins."""

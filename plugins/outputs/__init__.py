"""The built-in outputs."""

"""Commands that judge data against a regulation."""

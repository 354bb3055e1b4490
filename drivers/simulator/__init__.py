"""A seeded rail yard, for trying railnoised without an instrument."""

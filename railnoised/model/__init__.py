"""Plain typed values with no I/O."""

"""The first pages, which can be read alone."""

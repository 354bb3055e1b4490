"""The alerts that the collector raises itself, and the outputs that carry them."""

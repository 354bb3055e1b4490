"""Files that a maker's software drops into a directory."""

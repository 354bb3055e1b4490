"""What instruments measure: quantities, readings, and rows as arrays."""

"""Where a collector keeps its stations: in records, or in PostgreSQL."""

"""Getting rows, events and marks into the record, whatever happens to the disk."""

"""Copying a span of a record with all that bears on it: extracts, merges and archives."""

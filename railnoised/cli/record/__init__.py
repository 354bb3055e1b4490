"""Commands that fill, read and keep a record."""

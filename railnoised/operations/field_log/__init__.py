"""The field log: sheet files, and marks in the record."""

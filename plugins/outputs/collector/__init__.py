"""The other end of the `mqtt` output: many stations in one place."""

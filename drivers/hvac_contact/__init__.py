"""A contact that closes while the heating or cooling runs."""

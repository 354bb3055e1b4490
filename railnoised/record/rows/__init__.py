"""An instrument's table of rows, and its roll-ups."""

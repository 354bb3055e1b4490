"""How cells, numbers, timestamps and headings are written."""

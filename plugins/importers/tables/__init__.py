"""The table reader that the built-in formats share.

A sheet (text, workbook) gives cells; the layout says what its columns mean; parsing spools the
rows; the clock, once the whole file is known, puts them in UTC; lengths make them a series.
"""

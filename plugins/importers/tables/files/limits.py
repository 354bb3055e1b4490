"""How large a table may be. Each limit is far above what meters write."""

LINE_CHARACTERS = 1_000_000
COLUMNS = 10_000
QUANTITIES = 900
LINES_BEFORE_DATA = 500
WORKBOOK_BYTES = 1_000_000_000
# Shared text and styles are held in memory, unlike the sheets.
WORKBOOK_PART_BYTES = 100_000_000
WORKBOOK_PACKING = 200
# Of one row, which is read whole before its columns can be counted.
WORKBOOK_ROW_TAGS = 10 * COLUMNS
WORKBOOK_ROWS = 1_048_576

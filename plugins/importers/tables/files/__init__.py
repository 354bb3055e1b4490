"""Getting at the cells of a text file or a workbook."""

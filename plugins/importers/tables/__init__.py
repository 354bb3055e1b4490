"""The table importer, which the built-in formats share and a third party's may extend.

A file gives cells; the layout says what its columns mean; parsing spools the rows; the clock, once
the whole file is known, puts them in UTC; their lengths make them a series.
"""

from railnoised_plugins.importers.tables.dialect import Dialect
from railnoised_plugins.importers.tables.files.sheets import Table
from railnoised_plugins.importers.tables.importer import TableImporter
from railnoised_plugins.importers.tables.syntax.headings import Meaning

__all__ = ["Dialect", "Meaning", "Table", "TableImporter"]

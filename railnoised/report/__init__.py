"""Reports: build a `Document` of blocks, and write it as HTML, PDF, a workbook or CSV.

The libraries that draw and typeset are imported only when a document is written.
"""

from railnoised.report.blocks import Cell, Fields, Heading, Paragraph, Signature, Table, Toned
from railnoised.report.document import Document, check_report_path
from railnoised.report.plot import Axis, Band, Limit, Line, Plot, Points, Shade

__all__ = [
    "Axis",
    "Band",
    "Cell",
    "Document",
    "Fields",
    "Heading",
    "Limit",
    "Line",
    "Paragraph",
    "Plot",
    "Points",
    "Shade",
    "Signature",
    "Table",
    "Toned",
    "check_report_path",
]

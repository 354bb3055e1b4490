"""A document, and its way to a file."""

import os
from pathlib import Path

from railnoised.model.errors import InputError
from railnoised.report.content import Content, program

SPREADSHEETS = (".xlsx", ".csv")


class Document(Content):
    """A title and blocks. `footer` stands on every page, after the program's name and version."""

    def write(self, path: Path | str) -> list[str]:
        """Write HTML, PDF, a workbook or CSV, by the suffix, and return any warnings to show.

        A workbook has a sheet for each table, named for the heading above it, and one for the
        other text. CSV holds only the tables. The file is replaced whole or not at all.
        """
        from railnoised.operations.atomic_file import written_whole

        path = Path(path)
        check_report_path(path)
        footer = " \N{MIDDLE DOT} ".join(filter(None, (program(), self.footer)))
        if path.suffix.lower() == ".pdf":
            from railnoised.report.render import pdf, pdf_fonts

            content, lacking = pdf.render(self, footer), pdf_fonts.caveats(self.texts())
        elif path.suffix.lower() in SPREADSHEETS:
            from railnoised.report.render import spreadsheet

            render = spreadsheet.as_csv if path.suffix.lower() == ".csv" else spreadsheet.as_xlsx
            content, lacking = render(self, footer), []
        else:
            from railnoised.report.render import html

            content, lacking = html.render(self, footer), []
        try:
            with written_whole(path) as partial:
                partial.write_bytes(content)
        except OSError as error:
            raise _unwritable(path, error) from None
        warning = (
            f"{path} has characters that its font lacks, as a note at its end explains; "
            "to show them as typed, write .html and print it from a browser."
        )
        return [warning] if lacking else []


def check_report_path(path: Path | str) -> None:
    """Refuse a path that no report can be written to. Call it before long work."""
    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm", ".pdf", *SPREADSHEETS):
        raise InputError(
            f"{path} cannot be a report; end its name with .html, .pdf, .xlsx or .csv."
        )
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; give the report a file name of its own.")
        if not path.parent.is_dir():
            raise InputError(f"There is no folder {path.parent} for the report; create it first.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path} is read-only; give the report another name.")
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write the report {path}: {error.strerror}; "
        "close it if it is open, or choose another place."
    )

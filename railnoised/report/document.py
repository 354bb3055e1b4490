"""A document, and its way to a file."""

import os
from contextlib import suppress
from pathlib import Path

from railnoised.model.errors import InputError
from railnoised.report.content import Content, program


class Document(Content):
    """A title and blocks. `footer` stands on every page, after the program's name and version."""

    def write(self, path: Path | str) -> None:
        """Write HTML or PDF, by the suffix. The file is replaced whole or not at all."""
        path = Path(path)
        check_report_path(path)
        footer = " \N{MIDDLE DOT} ".join(filter(None, (program(), self.footer)))
        if path.suffix.lower() == ".pdf":
            from railnoised.commands.output import warn
            from railnoised.report.render import pdf, pdf_fonts

            _replace(path, pdf.render(self, footer))
            if pdf_fonts.caveats(self.texts()):
                warn(
                    f"{path} has characters that its font lacks, as a note at its end explains; "
                    "to show them as typed, write .html and print it from a browser."
                )
        else:
            from railnoised.report.render import html

            _replace(path, html.render(self, footer))


def check_report_path(path: Path | str) -> None:
    """Refuse a path that no report can be written to. Call it before long work."""
    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"{path} cannot be a report; end its name with .html or .pdf.")
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; give the report a file name of its own.")
        if not path.parent.is_dir():
            raise InputError(f"There is no folder {path.parent} for the report; create it first.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path} is read-only; give the report another name.")
    except OSError as error:
        raise _unwritable(path, error) from None


def _replace(path: Path, content: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".report-{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write the report {path}: {error.strerror}; "
        "close it if it is open, or choose another place."
    )

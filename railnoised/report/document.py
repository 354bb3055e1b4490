"""A document, and its way to a file."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from railnoised.model.errors import InputError
from railnoised.report import blocks
from railnoised.report.plot import Plot

Block = (
    blocks.Heading
    | blocks.Paragraph
    | blocks.Fields
    | blocks.Table
    | blocks.Signature
    | blocks.Banner
    | blocks.Steps
    | blocks.Blank
    | blocks.Calendar
    | Plot
)


@dataclass(frozen=True)
class Document:
    """`footer` stands on every page, after the program's name and version."""

    title: str
    blocks: Sequence[Block]
    _: KW_ONLY
    subtitle: str = ""
    footer: str = ""

    def write(self, path: Path | str) -> None:
        """Write HTML or PDF, by the suffix. The file is replaced whole or not at all."""
        path = Path(path)
        check_report_path(path)
        footer = " \N{MIDDLE DOT} ".join(filter(None, (program(), self.footer)))
        if path.suffix.lower() == ".pdf":
            from railnoised.report.pdf import render
        else:
            from railnoised.report.html import render
        _replace(path, render(self, footer))


def program() -> str:
    from importlib.metadata import version

    return f"railnoised {version('railnoised')}"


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

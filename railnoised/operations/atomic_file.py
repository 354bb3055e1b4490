"""Writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from railnoised.model.errors import InputError
from railnoised.record.connection import is_record


@contextmanager
def replacing(path: Path, *, spare: Path) -> Iterator[Path]:
    """Yields a path to write to, which becomes `path` on success. No record is overwritten."""
    if path.exists() and not path.is_file():
        if path.is_dir():
            raise InputError(f"{path} is a folder; give the name of a file.")
        yield path  # a pipe or a device
        return
    if path.exists() and (path.samefile(spare) or is_record(path)):
        raise InputError(f"{path} holds measurements, so it is not overwritten; use another name.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist; create it first.")
    target = path.resolve()  # a link stays a link
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        partial.unlink(missing_ok=True)

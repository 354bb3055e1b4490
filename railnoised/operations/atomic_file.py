"""Writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from railnoised.model.errors import InputError
from railnoised.record.connection import is_record


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which replaces `path` once all of it is on the disk."""
    target = Path(os.path.realpath(path))  # a link stays a link
    partial = target.with_name(f".railnoised-{os.urandom(6).hex()}.partial")
    try:
        yield partial
        with partial.open("rb") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def replacing(path: Path, *, spare: Path) -> Iterator[Path]:
    """The same for a path that a user typed. Neither `spare` nor any record is overwritten."""
    if path.exists() and not path.is_file():
        if path.is_dir():
            raise InputError(f"{path} is a folder; give the name of a file.")
        yield path  # a pipe or a device
        return
    if path.exists() and (path.samefile(spare) or is_record(path)):
        raise InputError(f"{path} holds measurements, so it is not overwritten; use another name.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist; create it first.")
    try:
        with written_whole(path) as partial:
            yield partial
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None

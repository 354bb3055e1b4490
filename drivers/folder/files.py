"""Which files of a folder are there to be imported."""

import contextlib
import fnmatch
import hashlib
import os
import re
import stat
from pathlib import Path
from typing import NamedTuple

# The names that programs give a file until it is whole, and those of the systems' own litter.
_IGNORED = (".*", "~*", "*~", "*.tmp", "*.part", "*.partial", "*.filepart", "*.crdownload")
_IGNORED_TOO = ("thumbs.db", "desktop.ini")
_CUT_SHORT = re.compile(rb"[\t\r\n -~]{11}[-\d.,;:\t]")


class Version(NamedTuple):
    """What changes whenever a file does."""

    size: int
    modified: int
    changed: int


def listing(folder: Path, pattern: str, record: Path | None) -> dict[Path, Version]:
    """The files in and under a folder that match, less empty ones and the station's record."""
    found, own = {}, record.resolve() if record else None
    next(os.walk(folder, onerror=_raise))  # the top must be readable
    for parent, folders, names in os.walk(folder.resolve()):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            path, lower = Path(parent, name), name.lower()
            ignored = any(fnmatch.fnmatch(lower, each) for each in (*_IGNORED, *_IGNORED_TOO))
            is_record = own and path.parent == own.parent and name.startswith(own.name)
            if ignored or is_record or not fnmatch.fnmatch(lower, pattern.lower()):
                continue
            if now := version(path):
                found[path] = now
    return found


def version(path: Path) -> Version | None:
    """None for a file that is gone or empty, and for anything but a file."""
    with contextlib.suppress(OSError):
        if stat.S_ISREG((about := path.stat()).st_mode) and about.st_size:
            return Version(about.st_size, about.st_mtime_ns, about.st_ctime_ns)
    return None


def is_being_written(path: Path) -> bool:
    """Whether a program has it open for writing, as far as Linux shows that to this user."""
    target = path.resolve()
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError), os.scandir(process / "fd") as descriptors:
            for each in descriptors:
                with contextlib.suppress(OSError):
                    link = Path(each)
                    if link.readlink() == target and link.lstat().st_mode & stat.S_IWUSR:
                        return True
    return False


def ends_mid_line(path: Path) -> bool:
    """Whether it is text that stops in or just after a number, as 10 may be the start of 105.3."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        file.seek(-24, os.SEEK_END)
        return bool(_CUT_SHORT.fullmatch(file.read(24).replace(b"\0", b"")[-12:]))  # UTF-16 too
    return False


def sha256(path: Path) -> str:
    """Empty for a file that cannot be read, which its import will then report."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def _raise(error: OSError) -> None:
    raise error

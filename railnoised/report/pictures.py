"""Photos and sketches for a report, made small and stripped of all but their pixels."""

import hashlib
import io
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from PIL import Image, ImageOps, UnidentifiedImageError

from railnoised.model.errors import InputError
from railnoised.plugin.options import Options
from railnoised.report.blocks import Photo

Kind = Literal["photo", "sketch"]

# Some 300 dots to the inch for a photo, which is half a page wide, and 250 for a sketch.
_LONGEST_SIDE: dict[Kind, int] = {"photo": 1100, "sketch": 1800}
_LARGEST_PNG = 300_000
_QUALITY = 80


class _Keys(Options):
    file: str
    caption: str = ""


@dataclass(frozen=True)
class Attachment:
    """A photo or a sketch that the user has named, and `where` they did so."""

    kind: Kind
    path: Path
    caption: str
    where: str


@dataclass(frozen=True)
class Picture:
    """An attachment as the report shows it, with the SHA-256 of the original file."""

    source: Attachment
    photo: Photo
    sha256: str


def from_sheet(
    kind: Kind, tables: Iterable[Mapping[str, Any]], sheet: Path
) -> Iterator[Attachment]:
    for number, table in enumerate(tables, 1):
        keys = _Keys.parse(table, where := f"{sheet}, {kind} {number}")
        path = sheet.parent / keys.file
        # A sheet that was written on Windows may be read elsewhere.
        with suppress(OSError, ValueError):
            path = path if path.exists() else sheet.parent / keys.file.replace("\\", "/")
        yield Attachment(kind, path, keys.caption.strip(), where)


def from_option(kind: Kind, given: str) -> Attachment:
    """From `FILE` or `FILE=CAPTION`, either of which may hold more equals signs."""
    cuts = [at for at, character in enumerate(given) if character == "="]
    for cut in (len(given), *cuts):
        with suppress(OSError, ValueError):  # a caption may be too long for a file's name
            if Path(given[:cut]).is_file():
                break
    else:
        cut = cuts[0] if cuts else len(given)
    return Attachment(kind, Path(given[:cut]), given[cut + 1 :].strip(), f"--{kind}")


def load(source: Attachment) -> Picture:
    named = f"{source.where}: {source.path}"
    try:
        with source.path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            return Picture(source, _photo(file, source, named), sha256)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{named} cannot be read ({reason}); check the path.") from None


def _photo(file: io.BufferedReader, source: Attachment, named: str) -> Photo:
    side = _LONGEST_SIDE[source.kind]
    try:
        with warnings.catch_warnings(action="ignore"):  # of odd metadata, which is dropped anyway
            original = Image.open(file, formats=("JPEG", "PNG"))
            original.draft(None, (side, side))
            image = _on_white(ImageOps.exif_transpose(original) or original)
    except UnidentifiedImageError:
        raise InputError(f"{named} is not a JPEG or a PNG; save or export it as one.") from None
    except Image.DecompressionBombError:
        raise InputError(f"{named} has too many pixels; save a smaller copy.") from None
    except (OSError, SyntaxError, ValueError):
        raise InputError(f"{named} is damaged or cut short; copy it again.") from None
    image.thumbnail((side, side), Image.Resampling.LANCZOS)
    image.info.clear()
    # JPEG smears the lines of a drawing.
    if original.format == "PNG" and len(data := _saved(image, "PNG")) <= _LARGEST_PNG:
        return Photo(data, "png", *image.size, source.caption)
    return Photo(_saved(image, "JPEG", quality=_QUALITY), "jpeg", *image.size, source.caption)


def _on_white(image: Image.Image) -> Image.Image:
    if image.mode.startswith("I"):  # 16 bits of gray, which converting would clip to white
        image = image.point(lambda value: value / 257).convert("L")
    if not image.has_transparency_data:
        return image.convert("RGB")
    paper = Image.new("RGBA", image.size, "white")
    return Image.alpha_composite(paper, image.convert("RGBA")).convert("RGB")


def _saved(image: Image.Image, kind: str, **options: Any) -> bytes:
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()

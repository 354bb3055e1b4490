r"""The text form of an exchange with an instrument.

    # a comment
    [bedside]
    1767225600.012 > *IDN?\r\n
    1767225600.020 < NTiAudio,XL2,A2A-12345-D0,FW4.80\r\n

`>` went to the instrument and `<` came from it. The Unix time and the `[name]` are optional.
Bytes other than printable ASCII are written \r, \n, \t or \xNN, and a backslash is doubled.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from railnoised.model.encoding import text_encoding
from railnoised.model.errors import InputError, suggestion

_LINE = re.compile(r"(?:(?P<time>\d+(?:\.\d+)?) +)?(?P<direction>[<>]) (?P<data>.+)")
_DATA = re.compile(r"(?:[ -\[\]-~]|\\[rnt\\]|\\x[0-9a-fA-F]{2})+")


@dataclass(frozen=True)
class Chunk:
    """A run of bytes sent in one direction."""

    direction: str
    data: bytes
    time: float | None = None

    def __str__(self) -> str:
        text = self.data.decode("latin-1").encode("unicode_escape").decode()
        # Editors and mail programs trim spaces from the ends of lines.
        text = re.sub(r"^ | $", r"\\x20", text)
        timestamp = "" if self.time is None else f"{self.time:.3f} "
        return f"{timestamp}{self.direction} {text}"


def transcript_text(path: Path) -> str:
    """A transcript as any editor saved it. Only its comments can be other than ASCII."""
    data = path.read_bytes()
    return data.decode(text_encoding(data), "replace")


def parse_transcript(text: str, instrument: str | None = None) -> list[Chunk]:
    """The chunks of one instrument, which need not be named if it is the only one."""
    sections: dict[str, list[Chunk]] = {}
    name = ""
    for number, line in enumerate((each.strip() for each in text.splitlines()), 1):
        if not line or line.startswith("#"):
            continue
        if line.startswith("[") and line.endswith("]"):
            name = line[1:-1]
            sections.setdefault(name, [])
        elif (match := _LINE.fullmatch(line)) and _DATA.fullmatch(match["data"]):
            data = match["data"].encode().decode("unicode_escape").encode("latin-1")
            time = float(match["time"]) if match["time"] else None
            sections.setdefault(name, []).append(Chunk(match["direction"], data, time))
        else:
            raise InputError(
                f"Line {number} of the transcript cannot be read: write > or <, a space and the "
                r"bytes, with \r, \n, \t, \\ or \xNN for those that are not plain ASCII."
            )
    if instrument is None:
        if len(sections) > 1:
            raise InputError(f"The transcript has several instruments; {suggestion('', sections)}")
        return sections.get(name, [])
    if instrument not in sections:
        raise InputError(f"The transcript lacks '{instrument}'; {suggestion(instrument, sections)}")
    return sections[instrument]

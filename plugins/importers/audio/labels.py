"""What a recording says about itself: its scale, its start and the recorder."""

import json
import re
import struct
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import BinaryIO

from railnoised import Identity

# Description, originator, reference, date, time and samples since midnight (EBU Tech 3285).
_BEXT = struct.Struct("<256s32s32s10s8sQ")
_MOST_CHUNKS = 1000


@dataclass
class Labels:
    full_scale: list[float] = field(default_factory=list)
    """One for all channels, or one for each."""
    start: datetime | None = None
    zone: tzinfo | None = None
    identity: Identity = field(default_factory=Identity)
    channels: list[str] = field(default_factory=list)


def broadcast_chunk(file: BinaryIO) -> bytes:
    """The fixed part of a WAV or RF64 file's `bext` chunk, or nothing."""
    file.seek(0)
    if file.read(12)[8:] == b"WAVE":
        for _ in range(_MOST_CHUNKS):
            if len(header := file.read(8)) < 8:
                break
            size = int.from_bytes(header[4:], "little")
            if header[:4] == b"bext":
                return file.read(min(size, _BEXT.size))
            file.seek(size + size % 2, 1)
    return b""


def read_labels(name: str, bext: bytes, comment: str, rate: int, channels: int) -> Labels:
    labels = _of_clip(comment, channels) or _of_broadcast_wave(bext, rate)
    # An XL2 also names the file by its scale, which outlives a conversion to FLAC.
    if not labels.full_scale and (scale := re.search(r"_FS(\d+\.\d+)dB\(PK\)", name)):
        labels.full_scale = [float(scale[1])]
    return labels


def _of_clip(comment: str, channels: int) -> Labels | None:
    """A clip that the driver `microphone` saved."""
    with suppress(ValueError, TypeError, KeyError, OverflowError, OSError):
        given = json.loads(comment)["railnoised"]
        scales = [float(each) for each in given["full_scale"]]
        names = [str(each).partition(".")[2] for each in given["channels"]]
        if len(scales) == len(set(names)) == len(names) == channels:
            return Labels(scales, datetime.fromtimestamp(given["time"], UTC), channels=names)
    return None


def _of_broadcast_wave(bext: bytes, rate: int) -> Labels:
    labels = Labels()
    if len(bext) < _BEXT.size:
        return labels
    *texts, since_midnight = _BEXT.unpack(bext)
    description, originator, _, day, clock = (t.split(b"\0")[0].decode("latin-1") for t in texts)
    if scale := re.search(r"0 ?dBFS = (\d+(\.\d+)?) ?dBSPL", description):
        labels.full_scale = [float(scale[1])]
    if offset := re.search(r"Time Zone: UTC([+-][01]\d:[0-5]\d)", description):
        sign, hours, minutes = offset[1][0], offset[1][1:3], offset[1][4:]
        labels.zone = timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    if meter := re.fullmatch(r"(NTi Audio) (XL\d) (\S+)", originator.strip()):
        labels.identity = Identity(maker=meter[1], model=meter[2], serial=meter[3])
    else:
        labels.identity = Identity(model=originator.strip())
    labels.start = _start(f"{day} {clock}", since_midnight / rate)
    return labels


def _start(stamp: str, since_midnight: float) -> datetime | None:
    try:
        start = datetime.strptime(" ".join(re.findall(r"\d+", stamp)), "%Y %m %d %H %M %S")
    except ValueError:
        return None
    # The count of samples is finer, but on a recorder with timecode it need not be the time of day.
    finer = since_midnight - (start.hour * 3600 + start.minute * 60 + start.second)
    return start + timedelta(seconds=finer) if abs(finer) < 2 else start

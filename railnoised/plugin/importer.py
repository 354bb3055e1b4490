"""What an importer implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from datetime import date as Date
from pathlib import Path
from typing import Literal

from railnoised.model.measurements.reading import Event, Identity
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """What the user said about a file.

    A timestamp without an offset is in `timezone` if that is given, else in the zone that the file
    states, else in `default_zone`. `start` is the text of `--start`. `columns` maps a column's
    heading to a quantity. Call `progress` with the share done, from 0 to 1. `exchange_rate`,
    `threshold` and `criterion` are the settings of a dosimeter's `Lavg`, in dB.
    """

    timezone: tzinfo | None = None
    default_zone: tzinfo = UTC
    full_scale: float | None = None
    start: str | None = None
    date: Date | None = None
    day_first: bool | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    stamp: Literal["start", "end"] | None = None
    interval: float | None = None
    bands: bool = False
    exchange_rate: float | None = None
    threshold: float | None = None
    criterion: float | None = None
    maker: str = ""
    model: str = ""
    serial: str = ""
    command: str = ""
    """The command as it was typed, for a refusal to repeat with the options that are missing."""
    progress: Callable[[float], None] = lambda share: None


Imported = Series | Identity | Entry | Event | tzinfo | str
"""What an importer yields: rows, the meter, its marks and events, the zone that the file states,
and sentences that tell the user what was assumed or skipped."""


class Importer(ABC):
    """The reader of one file format."""

    @abstractmethod
    def recognises(self, path: Path, head: bytes) -> float:
        """How sure it is, from 0 to 1, that this is its format. `head` is the first 64 KiB."""

    @abstractmethod
    def read(self, path: Path, options: ImportOptions) -> Iterator[Imported]:
        """Yield the file's content, the rows in time order and in pieces of bounded size.

        Raise `InputError` at any point to refuse the file: nothing of it is then kept.
        """

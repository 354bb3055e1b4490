"""Several meters in one table, which become an instrument each."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from railnoised import InputError, listing
from railnoised_plugins.importers.tables.columns.header import Header
from railnoised_plugins.importers.tables.spool import Spool, picked
from railnoised_plugins.importers.tables.syntax.cells import Cells, Indices
from railnoised_plugins.importers.tables.syntax.headings import Role
from railnoised_plugins.importers.tables.syntax.timestamps import DAY

_MOST_MONITORS = 200


class Monitors:
    """The meters that a table's rows name. A blank cell repeats the name above it."""

    def __init__(self, header: Header, label: str) -> None:
        self.columns = header.having(Role.MONITOR)
        self._header, self._label = header, label
        self._names: list[dict[str, int]] = [{"": 0} for _ in self.columns]
        self._spellings: dict[str, str] = {}
        self._last = [0] * len(self.columns)
        self._numbers: dict[tuple[int, ...], int] = {}

    def read(self, cells: Cells) -> Indices:
        """A number for each row's meter."""
        keys = np.empty((len(cells), len(self.columns)), np.intp)
        for place, (column, known) in enumerate(zip(self.columns, self._names, strict=True)):
            texts, which = cells.texts(column)
            own = np.array([self._number(known, text) for text in texts])[which]
            own = np.r_[self._last[place], own]
            keys[:, place] = own[np.maximum.accumulate(np.arange(len(own)) * (own > 0))][1:]
            self._last[place] = int(keys[-1, place])
        changes = np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)]
        found = map(tuple, keys[changes].tolist())
        numbers = np.array([self._numbers.setdefault(key, len(self._numbers)) for key in found])
        if len(self._numbers) > _MOST_MONITORS:
            raise InputError(
                f"The column '{self._heading()}' of {self._label} names more than {_MOST_MONITORS} "
                "meters; split the file, or ignore that column with --column if it names none."
            )
        return np.asarray(numbers[np.cumsum(changes) - 1])

    def _number(self, known: dict[str, int], name: str) -> int:
        """Names that differ only in case or punctuation are one name, spelled as it first was."""
        plain = re.sub(r"[^\w\s-]+$", "", unicodedata.normalize("NFKC", name).casefold()) or name
        return known.setdefault(self._spellings.setdefault(plain, name), len(known))

    def apart(self, spool: Spool, notes: list[str]) -> Iterator[tuple[str | None, Spool]]:
        """Each meter's channel name and rows. The only meter of a table needs no name."""
        if len(self._numbers) < 2:
            yield None, spool
            return
        if all(
            self._header.having(Role.MONITOR)[k].doubt > 0 for k in self._varying().values()
        ) and _is_one_log(spool):
            notes.append(
                f"The column '{self._heading()}' changes while the log runs on, so the rows were "
                "taken as those of one meter that was moved."
            )
            yield None, spool
            return
        channels = self._channels()
        notes.append(
            f"The column '{self._heading()}' names {len(channels)} meters ({listing(channels)}), "
            "and each became an instrument of its own."
        )
        for number, channel in enumerate(channels):
            with Spool() as own:
                for block in spool:
                    own.append(picked(block, block["monitor"] == number))
                if len(own):
                    yield channel, own

    def _varying(self) -> dict[int, int]:
        """The columns that tell the meters apart, by their places in a key."""
        columns = enumerate(self.columns)
        return {at: column for at, column in columns if len({k[at] for k in self._numbers}) > 1}

    def _heading(self) -> str:
        return self._header.name(next(iter(self._varying().values())))

    def _channels(self) -> list[str]:
        names, varying = [list(each) for each in self._names], self._varying()
        channels: list[str] = []
        for key in self._numbers:
            text = " ".join(names[place][key[place]] for place in varying)
            channel = "-".join(re.findall(r"\w+", text))[:40] or "unnamed"
            channels.append(f"{channel}-{len(channels) + 1}" if channel in channels else channel)
        return channels


def _is_one_log(spool: Spool) -> bool:
    """Whether the name changes seldom, and only between rows that follow each other as usual."""
    usual, changes, last = np.nan, 0, None
    for block in spool:
        rows = block if last is None else np.concatenate([last, block])
        steps, changed = np.diff(rows["time"]) % DAY, np.diff(rows["monitor"]) != 0
        if np.isnan(usual) and not changed.all():
            usual = float(np.median(steps[~changed]))
        if not (np.abs(steps[changed] - usual) < usual / 2).all():
            return False
        changes, last = changes + int(changed.sum()), block[-1:]
    return changes <= len(spool) / 3

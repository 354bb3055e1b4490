"""The station that `railnoised demo` runs: its instruments, its watches and its history."""

import itertools
import json
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from railnoised import Entry, Flag, InputError, Record, RecordWriter, Span
from railnoised_drivers.simulator import bunkhouse, demo_log, yard
from railnoised_drivers.simulator.chance import SeededRandom
from railnoised_drivers.simulator.driver import Simulator
from railnoised_drivers.simulator.yard import DAY

NAME = "demo-yard"
WATCHES: tuple[dict[str, object], ...] = (
    {
        "rule": "sleeping-quarters",
        "instrument": "bedside",
        "hours": "22:00-06:00",
        "outside": "outside",
        "windows_closed": True,
        "hvac_excluded": True,
        "microphone_placed": True,
    },
    {"rule": "exposure", "instrument": "crew", "hours": "23:00-07:00", "microphone_placed": True},
)

_HOUR = 3600
_LOCAL_HOUR = 3
_EVENING = -2.5
_PLAYS = {"bedside": "bunkhouse", "outside": "outside", "crew": "crew", "mast": "wind"}
# Storing rows is most of the wait for the demo, so its usual history leaves out the days. Each
# instrument has so many whole nights, between these hours from midnight.
_SHORT_HISTORY = {
    "bedside": (3, _EVENING, 6.5),
    "outside": (3, _EVENING, 6.5),
    "crew": (1, -1, 7),
    "mast": (1, _EVENING, 6.5),
}


@dataclass(frozen=True)
class DemoStation:
    """The simulated station that `railnoised demo` runs.

    `midnight` is the most recent one in a zone that is `utc_offset` hours ahead of UTC.
    """

    seed: int
    utc_offset: int
    midnight: float

    @classmethod
    def for_record(cls, record: Path, now: float) -> "DemoStation":
        """The station that made this record, or else a new one where the night is in full swing."""
        if record.exists():
            seed, offset = _settings_of(record)
        else:
            seed, offset = None, (_LOCAL_HOUR - int(now // _HOUR) + 12) % 24 - 12
        station = cls(seed or 0, offset, now - (now + offset * _HOUR) % DAY)
        if seed is not None:
            return station
        # The railroad is to fail the night before last, which every fourth seed brings about.
        small_hours = np.array([int(station.midnight) - 2 * DAY + 2 * _HOUR])
        first = next(
            each
            for each in itertools.count(1)
            if bunkhouse.parked(SeededRandom(each, small_hours), offset * _HOUR).all()
        )
        yards = (replace(station, seed=each) for each in range(first, 8000, bunkhouse.PARKED_EVERY))
        return next((each for each in yards if each._has_a_train_due(now)), station)

    @property
    def zone(self) -> str:
        return f"Etc/GMT{-self.utc_offset:+d}"  # these names have the sign reversed

    def instruments(self, *, bands: bool = True) -> dict[str, Simulator]:
        yard = {"seed": self.seed, "utc_offset": self.utc_offset}
        return {
            name: Simulator.parse(
                {"plays": part, "bands": bands and name == "bedside", **yard}, name
            )
            for name, part in _PLAYS.items()
        }

    def file_text(self, record: Path) -> str:
        tables: list[tuple[str, dict[str, object]]] = [
            ("[station]", {"name": NAME, "record": str(record.absolute()), "timezone": self.zone})
        ]
        for name, simulator in self.instruments().items():
            keys = {"driver": "simulator", **simulator.model_dump(exclude_unset=True)}
            tables.append((f"[instruments.{name}]", keys))
        tables += [("[[watch]]", keys) for keys in WATCHES]
        return "".join(
            f"{heading}\n"
            + "".join(f"{key} = {json.dumps(v, ensure_ascii=False)}\n" for key, v in keys.items())
            for heading, keys in tables
        )

    def fill(self, record: Path, nights: int | None, progress: Callable[[float], None]) -> None:
        """Store what would have been logged until now: the nights before, and tonight so far.

        A number of `nights` is logged around the clock. None gives the short history.
        """
        with RecordWriter(record) as writer:
            writer.describe(NAME, self.zone)
            now, known = int(time.time()), writer.record.extent()
            if not known:
                with writer.transaction():
                    for mark in self._marks(nights):
                        writer.add_mark(mark)
            since = known.end if known else 0
            pieces = [
                (name, piece)
                for name in _PLAYS
                for start, end in self._logged(name, nights, now)
                if end > since
                for piece in Span(max(start, since), end).pieces(12 * _HOUR)
            ]
            for done, (name, piece) in enumerate(pieces, 1):
                self._store(writer, name, piece)
                progress(done / len(pieces))
            writer.roll_up()
            writer.seal()
            meanwhile = Span(max(now, since), time.time())
            for name in _PLAYS:
                self._store(writer, name, meanwhile)

    def _logged(self, name: str, nights: int | None, now: float) -> Iterator[Span]:
        """When an instrument was logging. The last span is tonight."""
        count, begins, ends = (nights, _EVENING, _EVENING + 24) if nights else _SHORT_HISTORY[name]
        for night in range(count, -1, -1):
            midnight = self.midnight - night * DAY
            yield Span(midnight + begins * _HOUR, midnight + ends * _HOUR if night else now)

    def _store(self, writer: RecordWriter, name: str, span: Span) -> None:
        # Third octaves are most of the work and of the size, so only tonight has them.
        simulator = self.instruments(bands=span.end > self.midnight + _EVENING * _HOUR)[name]
        with writer.transaction():
            writer.add_identity(name, simulator.identity(), span.start)
            writer.append(name, simulator.series(span))

    def _marks(self, nights: int | None) -> Iterator[Entry]:
        """The older nights' sounds are confirmed, last night's wait, and tonight has none yet."""
        counts = {name: nights or count for name, (count, *_) in _SHORT_HISTORY.items()}
        yield from demo_log.equipment(self.midnight - counts["bedside"] * DAY - 3 * _HOUR)
        for night in range(counts["bedside"], -1, -1):
            midnight = self.midnight - night * DAY
            for name in (name for name, count in counts.items() if night <= count):
                yield from demo_log.calibrations(midnight, name, finished=night > 0)
            if night:
                yield from demo_log.sounds(
                    self.seed, self.utc_offset, midnight, confirmed=night > 1
                )
        yield from demo_log.tonight(self.midnight)

    def _has_a_train_due(self, now: float) -> bool:
        """The room is quiet, and will not be within a minute."""
        passing = yard.train_passing(SeededRandom(self.seed, int(now) + np.arange(50)))
        if passing[0] or not passing[-1]:  # far quicker than the levels
            return False
        bedside = Simulator(plays="bunkhouse", seed=self.seed, utc_offset=self.utc_offset)
        coming = bedside.series(Span(now, now + 70))["LAeq"]
        return bool(coming[:10].max() < 50 and coming[20:].max() > 63)


def _settings_of(path: Path) -> tuple[int, int]:
    """The seed and the offset of an earlier demo. Simulated rows must never join real ones."""
    with Record(path) as record:
        newest = (record.latest(name) for name in record.instruments())
        identities = record.identities("bedside")
        if (
            record.name == NAME
            and identities
            and all(r.flagged(Flag.SIMULATED).all() for r in newest)
        ):
            settings = identities[-1].identity.settings
            return int(settings["seed"]), int(settings["utc_offset"])
    raise InputError(f"{path} was not made by `railnoised demo`; give the name of a new file.")

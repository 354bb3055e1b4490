"""The station that `railnoised demo` runs: its instruments, its watches and its history."""

import json
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from railnoised import Entry, Flag, InputError, Record, RecordWriter, Span
from railnoised_drivers.simulator.driver import Simulator
from railnoised_drivers.simulator.yard import DAY

NAME = "demo-yard"
WATCHES = (("sleeping-quarters", "bedside", "22:00-06:00"), ("exposure", "crew", "23:00-07:00"))

_HOUR = 3600
_LOCAL_HOUR = 3
_AUTHOR = "demo"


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
        candidates = (replace(station, seed=each) for each in range(1, 2000))
        return next((each for each in candidates if each._is_worth_watching(now)), station)

    @property
    def zone(self) -> str:
        return f"Etc/GMT{-self.utc_offset:+d}"  # these names have the sign reversed

    def instruments(self, *, bands: bool = True) -> dict[str, Simulator]:
        yard = {"seed": self.seed, "utc_offset": self.utc_offset}
        plays = {"bedside": "bedside", "crew": "crew", "mast": "wind"}
        return {
            name: Simulator.parse(
                {"plays": part, "bands": bands and name == "bedside", **yard}, name
            )
            for name, part in plays.items()
        }

    def file_text(self, record: Path) -> str:
        tables: list[tuple[str, dict[str, object]]] = [
            ("[station]", {"name": NAME, "record": str(record.absolute()), "timezone": self.zone})
        ]
        for name, simulator in self.instruments().items():
            keys = {"driver": "simulator", **simulator.model_dump(exclude_unset=True)}
            tables.append((f"[instruments.{name}]", keys))
        for rule, instrument, hours in WATCHES:
            tables.append(("[[watch]]", {"rule": rule, "instrument": instrument, "hours": hours}))
        return "".join(
            f"{heading}\n"
            + "".join(f"{key} = {json.dumps(v, ensure_ascii=False)}\n" for key, v in keys.items())
            for heading, keys in tables
        )

    def fill(self, record: Path, nights: int, progress: Callable[[float], None]) -> None:
        """Store what would have been logged until now: so many whole nights, and tonight so far."""
        start = self.midnight - nights * DAY - 2.5 * _HOUR
        with RecordWriter(record) as writer:
            writer.describe(NAME, self.zone)
            if known := writer.record.extent():
                start = max(start, known.end)
            else:
                for mark in self._marks(nights):
                    writer.add_mark(mark)
            whole = Span(start, int(time.time()))
            for piece in whole.pieces(4 * _HOUR):
                self._store(writer, piece)
                progress((piece.end - start) / whole.seconds)
            writer.roll_up()
            writer.seal()
            self._store(writer, Span(max(whole), time.time()))  # the seconds that all this took

    def _store(self, writer: RecordWriter, span: Span) -> None:
        # Third octaves are most of the work and of the size, so only tonight has them.
        tonight = span.end > self.midnight - 2.5 * _HOUR
        with writer.transaction():
            for name, simulator in self.instruments(bands=tonight).items():
                writer.add_identity(name, simulator.identity(), span.start)
                writer.append(name, simulator.series(span))

    def _marks(self, nights: int) -> Iterator[Entry]:
        def mark(kind: str, night: int, hour: float, seconds: float, instrument: str) -> Entry:
            start = self.midnight - night * DAY + round(hour * _HOUR)
            end = start + seconds
            return Entry(kind, start, end, instrument=instrument, author=_AUTHOR, made=end)

        first = self.midnight - nights * DAY - 3 * _HOUR
        certified = time.strftime("%Y-%m-%d", time.gmtime(first - 30 * DAY))
        stated = {"class": 1, "certified": certified, "maker": "Simulated"}
        for role, level in (("meter", None), ("calibrator", 114.0)):
            facts = {"role": role, **stated}
            yield Entry("equipment", level=level, facts=facts, author=_AUTHOR, made=first)
        for night in range(nights, -1, -1):
            for instrument, before, after in (("bedside", -2.2, 6.2), ("crew", -1.2, 7.2)):
                yield replace(mark("calibration", night, before, 10, instrument), level=114.0)
                if night:
                    yield replace(mark("calibration", night, after, 10, instrument), level=114.1)
        yield replace(mark("note", 0, -1.5, 0, "bedside"), note="Windows closed, heater on")
        yield replace(mark("exclude", 0, 0.5, 720, "bedside"), note="Room door left open")

    def _is_worth_watching(self, now: float) -> bool:
        """A train is about to pass, last night passed, and tonight is close to its limit."""
        bedside = Simulator(seed=self.seed, utc_offset=self.utc_offset)

        def between(low: float, high: float, start: float, end: float) -> bool:
            return low < (bedside.series(Span(start, end)).combine("LAeq") or 0) < high

        evening = self.midnight - 2 * _HOUR
        return (
            between(61, 200, now + 20, now + 70)
            and between(0, 50, now, now + 10)
            and between(51.5, 53.8, evening, now)
            and between(0, 54.5, evening - DAY, evening - DAY + 8 * _HOUR)
        )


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

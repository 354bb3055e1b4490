"""What a driver implements, and what the core lends it."""

import asyncio
import importlib
import math
import sys
import time
from abc import abstractmethod
from collections.abc import AsyncIterator, Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, cast

from railnoised.links.factory import open_link
from railnoised.links.link import Link
from railnoised.model.measurements.quantity import Quantity
from railnoised.model.measurements.reading import Event, Identity, Idle, Reading
from railnoised.model.measurements.series import Series
from railnoised.model.sheet import Entry
from railnoised.model.span import Span, merged
from railnoised.plugin.options import Options, Seconds
from railnoised.record.reader import Record

if TYPE_CHECKING:
    from railnoised.testing.emulator import Emulator

Report = Reading | Identity | Event | Quantity | Series | Entry | Idle
"""What a driver yields. A `Quantity` declares a new one, before the first reading that has it.

A `Series` is a block of dated rows from the instrument's memory, and an `Entry` is a mark.
"""


class Session:
    """One attempt to read an instrument. Links opened through it are closed when it ends."""

    cursor: Any = None
    """What the driver last gave to `commit`, even in an earlier run; None at first."""

    def __init__(
        self,
        name: str = "instrument",
        *,
        record_path: Path | None = None,
        now: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.monotonic,
        tap: Callable[[str, bytes], None] | None = None,
    ) -> None:
        self.name = name
        self.record_path = record_path
        self.now = now
        """The station's time, in Unix seconds. It follows steps of the wall clock."""
        self.monotonic = monotonic
        """A clock for measuring intervals."""
        self._tap = tap
        self._links: list[Link] = []
        self._record: Record | None = None
        self._last_second = math.nan

    async def open(self, port: str, **settings: Any) -> Link:
        """Open a `Port`, with the settings of its kind of link, such as `baud` or `notify`."""
        link = await open_link(port, **settings)
        link.tap = self._tap
        self._links.append(link)
        close = link.close

        async def close_and_forget() -> None:
            """A driver may open a link for each poll."""
            await close()
            self._links = [each for each in self._links if each is not link]

        link.close = close_and_forget  # type: ignore[method-assign]
        return link

    async def next_second(self) -> float:
        """Wait for the next whole UTC second, and return it."""
        now = self.now()
        second = math.floor(now) + 1
        if second == self._last_second and second - now < 0.05:
            second += 1  # the last wait woke a hair early
        await asyncio.sleep(second - now)
        self._last_second = second
        return second

    def record(self) -> Record | None:
        """The station's record, read-only, for stored calibrations or other instruments' events."""
        if self._record is None and self.record_path and self.record_path.exists():
            self._record = Record(self.record_path)
        return self._record

    async def missing(self, span: Span, channel: str | None = None) -> list[Span]:
        """The parts of a span for which the instrument has no row, stored or on its way."""
        name = self.name if channel is None else f"{self.name}.{channel}"
        return uncovered(self.record_path, name, span)

    async def commit(self, cursor: Any = None) -> bool:
        """Put everything yielded so far on the disk, and then the cursor, which is any JSON value.

        Only True means that the instrument may be erased. The answer is False while the record
        cannot be written, and wherever nothing is stored, as under `railnoised check`.
        """
        return False

    async def close(self) -> None:
        if self._record:
            self._record.close()
        links, self._links, self._record = self._links, [], None
        await asyncio.gather(*(link.close() for link in links), return_exceptions=True)


def uncovered(
    path: Path | None, instrument: str, span: Span, besides: Sequence[Span] = ()
) -> list[Span]:
    """The parts of a span that neither a record's rows nor some other spans cover."""
    span, covered = Span(*span), list(besides)
    if span.end <= span.start:
        return []
    if path and path.exists():
        with Record(path) as record:
            if instrument in record.instruments():
                covered += [s for rows in record.pieces(instrument, span, []) for s in rows.spans()]
    covered = merged(covered)
    return Series.of([s.start for s in covered], [s.seconds for s in covered], {}).gaps(span)


class Driver(Options):
    """The base class of drivers. Each reads one kind of instrument.

    Its fields are its keys in the station file.
    """

    usb: ClassVar[tuple[str, ...]] = ()
    """How `init` recognizes it: USB IDs such as `1a2b:0004`, or the start of a product name."""

    bluetooth: ClassVar[tuple[str, ...]] = ()
    """How `init --bluetooth` recognizes it: the start of the name that it advertises."""

    deadline: Seconds = 10.0
    """Seconds without a reading after which the instrument counts as silent and is reopened."""

    @abstractmethod
    def readings(self, session: Session) -> AsyncIterator[Report]:
        """Connect and yield readings forever. On any fault just raise: the core tries again."""

    @classmethod
    def emulator(cls) -> "type[Emulator] | None":
        """The emulator that `railnoised emulate` and the contract suite use, if there is one.

        By default it is `EMULATOR` in the module `emulator` beside the driver or a base class.
        """
        for base in cls.__mro__[: cls.__mro__.index(Driver)]:
            if not (package := getattr(sys.modules.get(base.__module__), "__package__", None)):
                continue
            name = f"{package}.emulator"
            try:
                module = importlib.import_module(name)
            except ModuleNotFoundError as error:
                if not f"{name}.".startswith(f"{error.name}."):
                    raise  # the emulator exists, but something that it imports does not
            else:
                if kind := getattr(module, "EMULATOR", None):
                    return cast("type[Emulator]", kind)
        return None

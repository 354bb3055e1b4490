"""What an output implements, and what the daemon lends it."""

from abc import abstractmethod
from collections.abc import AsyncIterator
from typing import Any, Protocol

from railnoised.model.measurements.reading import Event
from railnoised.model.measurements.series import Series
from railnoised.plugin.options import Options
from railnoised.record.reader import Record


class Feed(Protocol):
    """An output's view of the station."""

    record: Record
    """The record, read-only."""

    cursor: Any
    """What this output last saved, even in an earlier run; None at first."""

    async def save(self, cursor: Any) -> None:
        """Store how far the output has come, as any JSON value."""

    async def changed(self) -> None:
        """Wait until something has been written since the last call."""

    def rows(self) -> AsyncIterator[tuple[str, Series]]:
        """Every row once, in the order written, in pieces with their instrument's name. It waits
        for more, and never ends.

        A piece counts as delivered when the next is asked for. That place is kept across restarts,
        apart from `cursor`.
        """

    async def add_event(self, event: Event) -> None:
        """Store a result of the output's own in the record."""

    def status(self) -> dict[str, Any]:
        """The daemon's present state, as in `railnoised status --json`."""

    def report(self, problem: str | None) -> None:
        """Say what keeps the output from delivering, or None once it is delivering."""


class Output(Options):
    """A plugin that follows the record and delivers it somewhere, in a thread of its own.

    Its fields are its keys in the station file.
    """

    @abstractmethod
    async def run(self, feed: Feed) -> None:
        """Deliver forever. On any fault just raise: the core logs it once and tries again."""

    async def try_out(self, station: str, *, send: bool) -> list[tuple[bool, str]]:
        """For `check`: whether each destination is in order, and a sentence about it.

        Only with `send` may it contact them, with a test message from this station.
        """
        return []

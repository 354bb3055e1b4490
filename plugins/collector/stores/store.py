"""What the collector needs of a place to keep stations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from railnoised_plugins.collector.delivery import Delivery
from railnoised_plugins.collector.stores.journal import Journal
from railnoised_plugins.collector.sync_state import CollectedStation


class StoreUnavailable(Exception):
    """The error raised when nothing can be stored for now. The deliveries may be retried."""


@dataclass
class Outcome:
    """The result of storing deliveries.

    By station, it holds the requests to send, and why a delivery was dropped until later.
    """

    requests: dict[str, bytes] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)


LEVELS = ("LAeq", "LAS", "LAF", "Lavg", "LCeq")


class Recent(NamedTuple):
    """A station's newest level with the end of its row, and its `result` events' data in order."""

    level: tuple[float, float] | None
    results: list[dict[str, Any]]


class Store(Protocol):
    name: str

    def prepare(self) -> None:
        """Make the place ready for writing."""

    def keep(self, deliveries: Sequence[Delivery], now: float) -> Outcome: ...

    def stations(self) -> list[CollectedStation]: ...

    def recent(self, names: Sequence[str], since: float) -> dict[str, Recent]: ...

    def journal(self) -> Journal | None:
        """The log of the collectors' own alerts, unless another collector has it."""

    def close(self) -> None: ...

"""What the collector needs of a place to keep stations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from railnoised_plugins.collector.delivery import Delivery
from railnoised_plugins.collector.sync_state import Station


class StoreAway(Exception):
    """Nothing can be stored for now. The same deliveries may be offered again."""


@dataclass
class Outcome:
    """By station: requests to send, and why a delivery was dropped, to be asked for later."""

    requests: dict[str, bytes] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)


class Store(Protocol):
    name: str

    def prepare(self) -> None:
        """Make the place ready for writing."""

    def keep(self, deliveries: Sequence[Delivery], now: float) -> Outcome: ...

    def stations(self) -> list[Station]: ...

    def close(self) -> None: ...

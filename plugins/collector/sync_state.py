"""What a collector knows about a station, and when it asks the station to send again."""

from collections.abc import Callable
from typing import NamedTuple

from pydantic import BaseModel, Field

from railnoised_plugins.collector.delivery import Delivery
from railnoised_plugins.mqtt.protocol import ranges
from railnoised_plugins.mqtt.protocol.encoding import encode
from railnoised_plugins.mqtt.protocol.notices import Status
from railnoised_plugins.mqtt.protocol.ranges import Holdings

_LONGEST_WAIT = 3600.0
_RUNS_PER_REQUEST = 200
_BACKLOG_WINDOW = 600.0


class SyncState(BaseModel):
    status: Status | None = None
    online: bool | None = None
    rejected: int = 0
    last_rejection: str | None = None
    reused: str | None = None
    """An origin whose numbers have been given to other items, as by restoring a backup."""
    claimed: Holdings = Field(default_factory=dict)
    """What the station had sent by `claimed_at`, and so should be here soon after."""
    claimed_at: float | None = None
    asked: dict[str, int] = Field(default_factory=dict)
    """Where the last request began in each stream."""
    asked_at: float = 0.0
    wait: float = 0.0
    counted: dict[str, int] = Field(default_factory=dict)
    """What the station had at `counted_at`, when the backlog was `counted_backlog`."""
    counted_at: float = 0.0
    counted_backlog: int = 0
    status_at: float = 0.0
    behind: bool = False
    """Whether old items are still missing, and the backlog has not shrunk."""

    def update(
        self, delivery: Delivery, have: Callable[[str], Holdings], now: float, patience: float
    ) -> bytes | None:
        """Take in a delivery that has been stored, and return a request if one is due."""
        if delivery.rejections:
            self.rejected += len(delivery.rejections)
            self.last_rejection = delivery.rejections[-1]
        if delivery.online is not None:
            self.online = delivery.online
        if not (status := delivery.status):
            return None
        if self.status and self.status.origin != status.origin:
            self.claimed, self.claimed_at, self.asked, self.counted = {}, None, {}, {}
        self.status = status
        self._follow_backlog(status, have(status.origin), now)
        if self.reused == status.origin:
            return encode(origin=status.origin, afresh=True)
        if self.claimed_at is not None and abs(now - self.claimed_at) < patience:
            return None
        # What the station no longer counts as sent, it is sending again already.
        under_way = ranges.lacking(self.claimed, status.sent)
        missing = ranges.lacking(ranges.lacking(self.claimed, under_way), have(status.origin))
        self.claimed, self.claimed_at = status.sent, now
        return self._request(status.origin, missing, now, patience)

    def _follow_backlog(self, status: Status, have: Holdings, now: float) -> None:
        if now - self.status_at > 2 * (status.status_every or _BACKLOG_WINDOW / 4):
            # After an absence, a backlog is to be expected.
            self.counted = self.counted if self.behind else {}
            self.counted_at = now
        self.status_at = now
        overdue = bool(ranges.lacking(ranges.up_to(self.counted), have))
        # Another collector may have seen the same status a moment later.
        if overdue and abs(now - self.counted_at) < max(_BACKLOG_WINDOW, 2 * (status.every or 0)):
            return
        backlog = _backlog(status, have)
        self.behind = overdue and backlog >= self.counted_backlog
        self.counted, self.counted_at, self.counted_backlog = status.counts, now, backlog

    def _request(self, origin: str, missing: Holdings, now: float, patience: float) -> bytes | None:
        beginnings = {stream: runs[0][0] for stream, runs in missing.items()}
        if not missing:
            return None
        if beginnings != self.asked:
            self.wait = patience
        elif 0 <= now - self.asked_at < self.wait:
            return None
        else:
            # Asking did not help, and each try costs the station data.
            self.wait = min(self.wait * 2, _LONGEST_WAIT)
        self.asked, self.asked_at = beginnings, now
        wanted = {stream: runs[:_RUNS_PER_REQUEST] for stream, runs in missing.items()}
        return encode(origin=origin, ranges=wanted)


class CollectedStation(NamedTuple):
    """A collected station. `have` is what has arrived of its present record.

    `fault` says why nothing can be read about it.
    """

    name: str
    contact: float | None
    standing: SyncState
    have: Holdings
    fault: str | None = None

    @property
    def backlog(self) -> int | None:
        """How many rows and log entries the station last had that are not here."""
        if not (status := self.standing.status):
            return None
        return _backlog(status, self.have)


def _backlog(status: Status, have: Holdings) -> int:
    return ranges.size(ranges.lacking(ranges.up_to(status.counts), have))

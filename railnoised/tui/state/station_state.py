"""The station as the dashboard last saw it, and what that means."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from railnoised.model.names import applies_to
from railnoised.operations import control_client
from railnoised.operations.judging.watch import WatchState
from railnoised.record.reader import Record
from railnoised.steps import WIND_LIMIT_MPH
from railnoised.tui.plotting.lanes import Found
from railnoised.tui.plotting.layers import Limit
from railnoised.tui.state.record_outline import RecordOutline

_STALE_AFTER = 10.0
_COLLECTED_WITHIN = 90.0  # a station on a cellular link sends its rows once a minute
_TIMEOUT = 3.0


def ask_daemon(record: Record) -> Mapping[str, Any]:
    """What `railnoised status --json` gives, but with no daemon only that there is none."""
    return control_client.ask(record.path, {"op": "status"}, _TIMEOUT) or {"running": False}


@dataclass
class StationState:
    """The station as the dashboard last saw it.

    `status` is None until the daemon has been asked. `unreachable` is why it did not answer.
    """

    outline: RecordOutline
    now: float
    status: Mapping[str, Any] | None = None
    unreachable: str = ""
    watch_states: Sequence[WatchState] = ()

    @property
    def running(self) -> bool:
        return bool(self.status and self.status["running"]) and not self.unreachable

    @property
    def quiet_for(self) -> float:
        """Seconds since the newest row."""
        return self.now - self.outline.extent.end if self.outline.extent else 0.0

    @property
    def commit_every(self) -> float:
        """A daemon that spares its SD card stores rows this late."""
        return float((self.status and self.status.get("commit_every")) or 0)

    @property
    def stale_after(self) -> float:
        return _COLLECTED_WITHIN if self.outline.collected else _STALE_AFTER + self.commit_every

    @property
    def stale(self) -> bool:
        """Whether rows are overdue. A slow instrument's are not, until it has given another."""
        if not self.live or self.quiet_for <= self.stale_after:
            return False
        listed = self.status["instruments"] if self.status and self.running else ()
        heard = [each["last_reading"] for each in listed if each["state"] == "logging"]
        ages = [self.now - datetime.fromisoformat(each).timestamp() for each in heard if each]
        return not ages or self.quiet_for - min(ages) > self.stale_after

    @property
    def live(self) -> bool:
        """Whether rows are to be expected: a daemon is there, or a collector is adding some."""
        if self.running or self.unreachable:
            return True
        if self.outline.collected:
            return bool(self.outline.extent) and abs(self.quiet_for) < _COLLECTED_WITHIN
        ended = bool(self.status and self.outline.last_run)
        return bool(self.outline.extent) and not ended and abs(self.quiet_for) < self.stale_after

    @property
    def present(self) -> float:
        """Now; or for a record that is no longer written, the end of its rows."""
        extent = self.outline.extent
        return self.now if self.live or not extent else extent.end

    def end_for(self, instrument: str) -> float:
        """Where an instrument's plots end. Rows that are on their way are not yet a gap."""
        last = self.outline.extents[instrument].end
        return self.now if self.is_late(instrument, last) else last

    def is_late(self, instrument: str, last_row: float) -> bool:
        expected = self.instrument_status(instrument).get("state") == "logging" and not self.stale
        return self.live and not expected and self.now - last_row > self.stale_after

    def instrument_status(self, instrument: str) -> Mapping[str, Any]:
        """The daemon's word on an instrument, or on the one that has this channel."""
        listed = self.status["instruments"] if self.status and self.running else ()
        return next((each for each in listed if applies_to(each["name"], instrument)), {})

    def limits(
        self, instrument: str, name: str, watches: Iterable[WatchState] | None = None
    ) -> list[Limit]:
        """The limits to draw on a quantity, in the unit in which it is shown."""
        if name == "wind_speed":
            return [Limit(WIND_LIMIT_MPH, f"limit {WIND_LIMIT_MPH:g} mph")]
        found = {}
        for each in self.watch_states if watches is None else watches:
            if not (finding := each.finding) or not (figure := finding.figure):
                continue
            # A limit on a mean of A levels is also a fair guide on the other such means.
            alike = name == finding.quantity or {name, finding.quantity} <= {"LAeq", "LAS", "LAF"}
            if alike and finding.instrument == instrument and figure.unit.startswith("dB"):
                found[figure.limit] = Limit(figure.limit, f"{figure.label} limit {figure.limit:g}")
        return list(found.values())

    def sounds(self, instrument: str) -> list[Found]:
        """What the watches have heard on an instrument in their present periods."""
        findings = (each.finding for each in self.watch_states if each.finding)
        own = (finding for finding in findings if finding.instrument == instrument)
        return list(dict.fromkeys(sound for finding in own for sound in finding.sounds))

    def standing_limits(self, instrument: str, name: str) -> list[Limit]:
        """Those that bear on all of the time, and not only on a marked event."""
        return self.limits(instrument, name, (f for f in self.watch_states if not f.about_events))

"""How a station is now. What it last said counts only while it is still heard from."""

from dataclasses import dataclass
from datetime import datetime

from railnoised import duration_text
from railnoised_plugins.collector.settings import CollectorOptions
from railnoised_plugins.collector.stores.store import Store
from railnoised_plugins.collector.sync_state import CollectedStation
from railnoised_plugins.mqtt.protocol.notices import WatchStatus

# For a station that does not say how often it reports. The broker finds a dead one sooner.
_UNSTATED_SILENCE = 600.0
_CLOCK_SLACK = 60.0


@dataclass(frozen=True)
class Health:
    """A station, as judged at the time `now`."""

    station: CollectedStation
    now: float
    grace: float

    @property
    def age(self) -> float | None:
        """The seconds since the last contact."""
        return self.station.contact and self.now - self.station.contact

    @property
    def allowed_silence(self) -> float:
        status = self.station.standing.status
        return (
            status.status_every + self.grace
            if status and status.status_every
            else _UNSTATED_SILENCE
        )

    @property
    def state(self) -> str:
        if self.station.standing.online is False:
            return "offline"
        # A broker that has been restarted may still hold the word of a station that is long gone.
        heard = self.age is not None and -_CLOCK_SLACK < self.age < self.allowed_silence
        return "online" if heard else "silent"

    @property
    def doubt(self) -> str | None:
        """Why its last status cannot be taken for the present."""
        station, status = self.station, self.station.standing.status
        if station.fault:
            return f"Its record cannot be read. {station.fault}"
        if self.state != "online":
            return "It is offline." if self.state == "offline" else "It is not heard from."
        if not status:
            return "It has sent no status."
        # Messages that have waited at the broker are contact, though the station may be gone.
        age = self.now - datetime.fromisoformat(status.time).timestamp()
        if age < -_CLOCK_SLACK:
            return f"Its clock is {duration_text(round(-age))} ahead."
        if age > self.allowed_silence + _CLOCK_SLACK:
            return f"Its status is {duration_text(round(age))} old, or its clock is behind."
        return None

    @property
    def problems(self) -> list[str]:
        """What keeps it from being healthy: the collector's findings first, and then its own."""
        standing, status = self.station.standing, self.station.standing.status
        found = [doubt] if (doubt := self.doubt) else []
        if standing.behind:
            found.append("Its backlog is not shrinking.")
        if status and not status.healthy and not status.problems:
            found.append("It reports that it is not healthy.")
        return found + (status.problems if status else [])

    @property
    def watches(self) -> list[WatchStatus]:
        return status.watches if (status := self.station.standing.status) else []

    @property
    def concerns(self) -> list[str]:
        """All that needs a person: problems, the station's alerts, and watches that have failed."""
        status = self.station.standing.status
        alerts = [alert.message for alert in status.alerts] if status else []
        failed = [f"{self.title(w)} has failed." for w in self.watches if w.verdict == "fail"]
        return list(dict.fromkeys([*self.problems, *(alerts or failed)]))

    @property
    def rank(self) -> int:
        """0 for a station whose state is unknown, up to 4 for one that needs nothing."""
        failed = any(self.standing(watch) == "fail" for watch in self.watches)
        return [bool(self.doubt), bool(self.problems), failed, bool(self.concerns), True].index(
            True
        )

    def title(self, watch: WatchStatus) -> str:
        """What tells a watch from the station's others. An older station sends no name."""
        kin = [each for each in self.watches if each.rule == watch.rule]
        if watch.name or len(kin) == 1:
            return watch.name or watch.rule
        if watch.instrument and sum(each.instrument == watch.instrument for each in kin) == 1:
            return watch.instrument
        number = next(n for n, each in enumerate(self.watches, 1) if each is watch)
        return f"#{number} {watch.rule}"

    def standing(self, watch: WatchStatus) -> str | None:
        """A watch in a word or two. A night that a lost station left running may not be."""
        running = watch.standing not in (None, watch.verdict)
        return "unknown" if running and self.doubt else watch.standing or watch.verdict


def read_fleet(store: Store, options: CollectorOptions, now: float) -> list[Health]:
    """The stations that are not retired."""
    stations = [each for each in store.stations() if each.name not in options.retired]
    return [Health(station, now, options.grace) for station in stations]

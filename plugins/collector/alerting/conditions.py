"""What the collector raises an alert for."""

from collections.abc import Iterator
from typing import NamedTuple

from railnoised import duration_text
from railnoised_plugins.collector.health import Health

# A broker declares a frozen station offline after this long, so that one has had its grace.
_BROKERS_PATIENCE = 85.0


class Hearing(NamedTuple):
    """Why the collector can take in no messages, or None; and since when, by the steady clock."""

    since: float
    problem: str | None


class Condition(NamedTuple):
    """The present state of something that can raise an alert. `problem` is None if it is well."""

    type: str
    station: str | None
    problem: str | None
    recovery: str

    @property
    def key(self) -> str:
        return f"{self.type}:{self.station}" if self.station else self.type


class Conditions:
    """The judge of stations. What it says nothing about stays as it was."""

    def __init__(self, grace: float) -> None:
        self._grace = grace
        self._offline_since: dict[str, float] = {}

    def of_collector(self, hearing: Hearing, clock: float) -> Iterator[Condition]:
        if not hearing.problem or clock - hearing.since >= self._grace:
            problem = hearing.problem and f"No station can be heard. {hearing.problem}"
            yield Condition("offline", None, problem, "Stations can be heard again.")

    def of_stations(
        self, fleet: list[Health], hearing: Hearing, clock: float
    ) -> Iterator[Condition]:
        self._offline_since = {
            each.station.name: self._offline_since.get(each.station.name, clock)
            for each in fleet
            if each.state == "offline"
        }
        # After a fault of the broker or the collector, stations need time to be heard again.
        listening = not hearing.problem and clock - hearing.since >= 2 * self._grace
        for health in fleet:
            station = health.station
            back = "It is heard from again."
            if health.state == "online":
                yield Condition("offline", station.name, None, back)
            elif listening and self._is_lost(health, clock):
                yield Condition("offline", station.name, _loss(health), back)
            if health.state == "online":
                problem = (
                    f"The collector lacks {station.backlog or 0:,} of its rows and log entries, "
                    "and is not catching up; check its link, and `railnoised fleet --json`."
                )
                behind = problem if station.standing.behind else None
                yield Condition("backlog", station.name, behind, "The collector is catching up.")

    def _is_lost(self, health: Health, clock: float) -> bool:
        """A station that is only being restarted is back within the grace."""
        if health.state == "silent" or health.age is None or health.age >= _BROKERS_PATIENCE:
            return True
        return clock - self._offline_since[health.station.name] >= self._grace


def _loss(health: Health) -> str:
    if health.station.fault:
        return f"Its record at the collector cannot be read. {health.station.fault}"
    state = "is offline" if health.state == "offline" else "has gone silent"
    age = health.age
    last = "" if age is None else f", and was last heard {duration_text(max(round(age), 0))} ago"
    return f"It {state}{last}; check its power and its network."

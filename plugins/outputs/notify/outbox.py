"""What one destination has been told, and what it is still to be told."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from railnoised import duration_text, plural

_MOST_DOUBLINGS = 3
_MEMORY = 4  # times `settle`: a fault that returns later than this is a new one
_TOGETHER_FROM = 6
_TRIES_BEFORE_OTHERS = 2


@dataclass
class Notice:
    """A message for a person. `key` is the same in an alert and its recovery.

    `tone` is Apprise's type of notification: `failure`, `success` or `info`.
    """

    key: str
    title: str
    body: str
    tone: str
    tries: int = 0


@dataclass
class _Fault:
    """An alert that was told. `recovery` waits from `changed` on, until the fault has settled."""

    body: str = ""
    raised: bool = False
    changed: float = 0.0
    times_told: int = 0
    returns: int = 0
    recovery: Notice | None = None


class Outbox:
    """A destination's waiting messages, with a fault that comes and goes reduced to a few.

    Only good news is ever held back, so nobody believes that all is well while it is not.
    """

    def __init__(self, saved: dict[str, Any], settle: float) -> None:
        self.waiting = [Notice(**each) for each in saved.get("waiting", [])]
        self.summary_day: str | None = saved.get("summary_day")
        self._settle = settle
        self._faults = {
            key: _Fault(**each | {"recovery": each["recovery"] and Notice(**each["recovery"])})
            for key, each in saved.get("faults", {}).items()
        }

    @property
    def saved(self) -> dict[str, Any]:
        return {
            "waiting": [asdict(each) | {"tries": 0} for each in self.waiting],
            "summary_day": self.summary_day,
            "faults": {key: asdict(each) for key, each in self._faults.items()},
        }

    def raised(self, notice: Notice, now: float) -> None:
        fault = self._faults.setdefault(notice.key, _Fault())
        if fault.raised and fault.body == notice.body:
            return  # it was told before the record could take it
        fault.body, fault.raised, fault.changed = notice.body, True, now
        if fault.recovery:
            fault.recovery, fault.returns = None, fault.returns + 1
            return
        fault.times_told += 1
        if hold := self._hold(fault):
            more = (
                f"This has come back, so you will next hear after {duration_text(hold)} without it."
            )
            notice = replace(notice, body=f"{notice.body} {more}")
        self.waiting.append(notice)

    def cleared(self, notice: Notice, now: float) -> None:
        fault = self._faults.setdefault(notice.key, _Fault())
        fault.raised, fault.changed, fault.recovery = False, now, notice
        if not self._hold(fault):
            self._release(fault, now)

    def settle(self, now: float) -> None:
        """Release the recoveries that have lasted, and forget old faults."""
        for key, fault in list(self._faults.items()):
            since = abs(now - fault.changed)  # the clock may have been set back
            if fault.recovery:
                if since >= self._hold(fault):
                    self._release(fault, now)
            elif not fault.raised and since >= _MEMORY * self._settle:
                del self._faults[key]

    def summarize(self, notice: Notice, day: str) -> None:
        """Today's summary takes the place of any that could not be sent."""
        self.waiting = [each for each in self.waiting if each.key != notice.key] + [notice]
        self.summary_day = day

    def oldest(self, longest_body: int) -> list[Notice]:
        """The next message, or as many of a backlog as fit into one."""
        chosen = self.waiting[:1]
        if len(self.waiting) >= _TOGETHER_FROM:
            for notice in self.waiting[1:]:
                if sum(len(each.body) + 2 for each in [*chosen, notice]) > longest_body:
                    break
                chosen.append(notice)
        return chosen

    def overtaking(self) -> list[Notice]:
        """Another message to try, in case the service refuses only the oldest."""
        firsts = {each.key: each for each in reversed(self.waiting)}
        others = [each for each in self.waiting[1:] if firsts[each.key] is each]
        if not others or self.waiting[0].tries < _TRIES_BEFORE_OTHERS:
            return []
        return [min(others, key=lambda each: each.tries)]

    def sent(self, notices: list[Notice]) -> None:
        self.waiting = [each for each in self.waiting if all(each is not n for n in notices)]

    def _hold(self, fault: _Fault) -> float:
        if fault.times_told < 2:
            return 0.0
        return self._settle * 2.0 ** min(fault.times_told - 2, _MOST_DOUBLINGS)

    def _release(self, fault: _Fault, now: float) -> None:
        if notice := fault.recovery:
            if fault.returns:
                more = f"It had come back {plural(fault.returns, 'more time')}."
                notice = replace(notice, body=f"{notice.body} {more}")
            self.waiting.append(notice)
        fault.recovery, fault.returns, fault.changed = None, 0, now

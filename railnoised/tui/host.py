"""What a tab may ask of the dashboard that it is in."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Protocol

from railnoised.model.span import Span
from railnoised.plugin.registry import Registry
from railnoised.record.reader import Record
from railnoised.tui.marks.controller import FieldLog
from railnoised.tui.plotting.lanes import Found
from railnoised.tui.state.station_state import StationState


class Host(Protocol):
    """The part of the dashboard that a tab can use."""

    station: StationState
    registry: Registry
    field_log: FieldLog

    def run_job(
        self, lane: Hashable, read: Callable[[Record], Any], show: Callable[[Any], object]
    ) -> None: ...

    async def plot(
        self,
        instrument: str | None,
        span: Span,
        name: str | None = None,
        sounds: Sequence[Found] = (),
    ) -> None: ...

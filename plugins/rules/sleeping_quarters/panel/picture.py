"""The levels indoors and outdoors around a sound, by which a person can judge it."""

from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railnoised import Record, Span
from railnoised.tui import Limit, Line, Plot
from railnoised_plugins.rules.sleeping_quarters.panel.backlog import Sound
from railnoised_plugins.rules.sleeping_quarters.panel.rooms import Room, level_name

_CONTACT = "hvac_running"
_SHORTEST, _LONGEST = 30, 2 * 86400
_LEAST_RANGE = 15
_TICKS = (10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200)


class Picture(NamedTuple):
    """The layers for the room and for outdoors, and the lines at the sound's ends."""

    inside: Sequence[Line | Limit] = ()
    outside: Sequence[Line] = ()
    ends: Sequence[float] = ()
    ticks: Mapping[float, str] = {}

    def draw(self, plot: Plot, layers: Sequence[Line | Limit]) -> None:
        levels = np.concatenate(
            [[], *(np.ravel(each.y) for each in layers if isinstance(each, Line))]
        )
        if not np.isfinite(levels).any():
            plot.show(title="The record has no levels for this time.")
            return
        # Over a narrow range, the ripple of a quiet night would look like events.
        low = np.nanmin(levels)
        heights = np.linspace(low, max(np.nanmax(levels), low + _LEAST_RANGE), 24)
        ends = [Line(np.full(24, end), heights, colour="dim", joined=False) for end in self.ends]
        plot.show(*ends, *layers, title="dB(A)", x_ticks=self.ticks)


def view_of(sound: Sound, zoom: int) -> Span:
    """As much before and after the sound as it lasts, and twice the width for each `zoom`."""
    width = min(max(3 * max(sound.span.seconds, 60) * 2.0**zoom, _SHORTEST), _LONGEST)
    # Closer than the sound is long, its beginning says more than its middle.
    middle = sum(sound.span) / 2 if width > sound.span.seconds else sound.span.start
    return Span(middle - width / 2, middle + width / 2)


def picture(
    room: Room, sound: Sound, alike: Sequence[Sound], view: Span, points: int, record: Record
) -> Picture:
    """The sound and those `alike` are in a color of their own, and it has a line at each end."""
    step = max(np.ceil(view.seconds / points), 1)
    edges = np.arange(view.start // step * step, view.end + step, step)
    times = edges[:-1] + step / 2

    def read(instrument: str, name: str) -> NDArray[np.float64]:
        return record.totals(instrument, edges, [name])[name].on(edges).values

    inside = read(room.instrument, level_name(record, room.instrument))
    own = np.zeros(len(times), dtype=np.bool_)
    for each in (sound, *(each for each in alike if each.touches(view))):
        own |= (edges[1:] > each.span.start) & (edges[:-1] < each.span.end)
    layers: list[Line | Limit] = [
        Line(times, inside, room.instrument),
        Line(times, np.where(own, inside, np.nan), sound.stated.name, colour="bold magenta"),
    ]
    for name in record.instruments() if np.isfinite(inside).any() else ():
        if _CONTACT in record.quantities(name):
            running = np.where(read(name, _CONTACT) >= 0.5, np.nanmin(inside) - 2, np.nan)
            layers.append(Line(times, running, f"{name} on", colour="green"))
    for word, level in (("level", sound.stated.level), ("residual", sound.stated.residual)):
        if level is not None:
            layers.append(Limit(level, f"{word} {level:.1f}", colour="blue"))
    outside = [
        Line(times, read(name, level_name(record, name)), name, colour="yellow")
        for name in filter(None, [room.outside])
    ]
    ends = [edge for edge in sound.span if view.start < edge < view.end]
    return Picture(layers, outside, ends, _ticks(view, points // 20, record.zone))


def _ticks(view: Span, most: int, zone: tzinfo) -> dict[float, str]:
    step = next((each for each in _TICKS if each * most >= view.seconds), _TICKS[-1])
    offset = datetime.fromtimestamp(view.start, zone).utcoffset()
    first = view.start - (view.start + (offset.total_seconds() if offset else 0)) % step + step
    clock = "%H:%M:%S" if step < 60 else "%H:%M"
    return {
        at: datetime.fromtimestamp(at, zone).strftime(clock)
        for at in np.arange(first, view.end, step).tolist()
    }

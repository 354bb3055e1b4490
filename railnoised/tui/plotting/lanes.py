"""The rows under a plot that say when each sound was heard, and when the quarters were in use."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rich.text import Text

from railnoised.model.measurements.series import Floats
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.text import printable
from railnoised.operations.field_log.sounds import is_proposal
from railnoised.tui.plotting.frame import GUTTER

LANE_KINDS = ("sound", "occupied")
SURE, PROPOSED = "▄", "░"
_COLORS = ("magenta", "green", "blue", "yellow")
_LONGEST_NAME = 16

Found = tuple[Span, str, bool]
"""One of a finding's `sounds`."""


class Heard(NamedTuple):
    """A named stretch of time. One that no mark states has no `author`."""

    start: float
    end: float
    name: str
    proposed: bool
    author: str = ""

    @classmethod
    def of(cls, mark: Entry) -> "Heard":
        start = mark.start or 0
        name = "occupied" if mark.kind == "occupied" else sound_name(mark)
        return cls(start, mark.end or start, name, is_proposal(mark), mark.author)


class Lane(NamedTuple):
    """One name, with a value for each period: 0 not heard, 1 proposed, 2 confirmed."""

    name: str
    periods: NDArray[np.int8]


def sound_name(mark: Entry) -> str:
    return mark.note or str(mark.facts.get("pattern") or mark.facts.get("cause") or mark.kind)


def with_proposals(marked: Sequence[Heard], found: Iterable[Found]) -> list[Heard]:
    """A rule's unconfirmed sounds that are not in the log are its own proposals."""
    stated = {(each.start, each.end) for each in marked}
    own = (Heard(*span, name, True) for span, name, sure in found if not (sure or span in stated))
    return [*marked, *own]


def lanes_of(heard: Iterable[Heard], edges: Floats) -> list[Lane]:
    """A lane for each name, the most often heard first."""
    by_name: dict[str, list[Heard]] = {}
    for each in heard:
        by_name.setdefault(each.name, []).append(each)
    lanes, count = [], len(edges) - 1
    for name, own in sorted(by_name.items(), key=lambda item: (-len(item[1]), item[0])):
        first = np.searchsorted(edges, [each.start for each in own], side="right") - 1
        stop = np.maximum(np.searchsorted(edges, [each.end for each in own]), first + 1)
        proposed = np.array([each.proposed for each in own])
        periods = np.zeros(count, dtype=np.int8)
        # Where a period has both, what still needs a person's word is shown.
        for value, chosen in ((2, ~proposed), (1, proposed)):
            begun, ended = (
                np.bincount(edge[chosen].clip(0, count), minlength=count + 1)
                for edge in (first, stop)
            )
            periods[np.cumsum(begun - ended)[:count] > 0] = value
        lanes.append(Lane(name, periods))
    return lanes


def lane_lines(lanes: Sequence[Lane], periods: NDArray[np.intp], most: int) -> list[Text]:
    """At most so many lines, of which the last takes all the lanes that are left."""
    if len(lanes) > most > 0:
        rest = np.array([each.periods for each in lanes[most - 1 :]])
        together = np.where((rest == 1).any(axis=0), 1, rest.max(axis=0)).astype(np.int8)
        lanes = [
            *lanes[: most - 1],
            Lane("the rest" if most > 1 else "sounds", together),
        ]
    return [
        _line(lane.name, lane.periods[periods], _COLORS[at % len(_COLORS)])
        for at, lane in enumerate(lanes[:most])
    ]


def _line(name: str, columns: NDArray[np.int8], color: str) -> Text:
    """The name runs on into the plot, and is underlined wherever it hides the lane."""
    label = Text(printable(name), "bold")
    label.truncate(_LONGEST_NAME, overflow="ellipsis")
    cells = [0] * GUTTER + columns.tolist()
    for at in range(min(len(label), len(cells))):
        if cells[at]:
            label.stylize("underline", at, at + 1)
    glyphs = "".join((" ", PROPOSED, SURE)[each] for each in cells[label.cell_len + 1 :])
    return Text.assemble(label, " ", glyphs, style=color)

"""What to call a station's watches, so that no two read alike in a narrow terminal."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from railnoised.record.json_values import plain

LONGEST_NAME = 24


class WatchNames(NamedTuple):
    """A watch's `title` for sentences, and its `short` name for a column."""

    title: str
    short: str


class _Described(Protocol):
    @property
    def rule(self) -> str: ...
    @property
    def instrument(self) -> str | None: ...
    @property
    def facts(self) -> Mapping[str, Any]: ...
    @property
    def name(self) -> str: ...
    @property
    def label(self) -> str: ...


def watch_names(watches: Sequence[_Described]) -> list[WatchNames]:
    titles, shorts = [], []
    for number, watch in enumerate(watches):
        others = [*watches[:number], *watches[number + 1 :]]
        twins = [each for each in watches if each.label == watch.label]
        apart = _difference(watch, twins) if len(twins) > 1 else ""
        titles.append(watch.name or (f"{watch.label} ({apart})" if apart else watch.label))
        shorts.append(watch.name or _short(watch, others, apart))
    return [*map(WatchNames, _numbered(titles), _numbered(shorts, LONGEST_NAME))]


def _short(watch: _Described, others: Sequence[_Described], apart: str) -> str:
    """What differs comes first, since a narrow column cuts off the end."""
    if watch.instrument and all(each.instrument != watch.instrument for each in others):
        return watch.instrument
    if not (kin := [each for each in others if each.rule == watch.rule]):
        return watch.rule
    where = watch.instrument if any(each.instrument != watch.instrument for each in kin) else None
    return " ".join(filter(None, (apart, where) if apart else (where, watch.rule)))


def _difference(watch: _Described, twins: Sequence[_Described]) -> str:
    """The fewest facts that tell watches of one rule and instrument apart, `hours` first."""
    keys = sorted({key for each in twins for key in each.facts}, key=lambda k: (k != "hours", k))
    shown, alike = [], list(twins)
    for key in keys:
        same = [each for each in alike if _fact(each, key) == _fact(watch, key)]
        if len(same) < len(alike):
            shown.append(_fact(watch, key))
        alike = same
    return ", ".join(shown)


def _fact(watch: _Described, key: str) -> str:
    if key not in watch.facts:
        return f"no {key}"
    value = plain(watch.facts[key])
    if key == "hours":
        written = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        brief = re.sub(r"(?<![\d:])(\d\d?):00-(\d\d?):00(?!:)", r"\1-\2", written)
        return brief if "," in written else written
    return f"{key}={value if isinstance(value, str) else json.dumps(value)}"


def _numbered(names: Sequence[str], room: int | None = None) -> list[str]:
    """Those that would still read alike when cut short get their place in the station file."""
    cut = [name[:room] for name in names]
    return [
        f"#{number} {name}" if cut.count(name[:room]) > 1 else name
        for number, name in enumerate(names, 1)
    ]

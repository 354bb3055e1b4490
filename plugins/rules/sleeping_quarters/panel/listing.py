"""Sounds and patterns as rows of a table, and in words."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cached_property
from statistics import median

from rich.text import Text

from railnoised import Span, duration_text, printable
from railnoised.tui import Column
from railnoised_plugins.rules.sleeping_quarters.panel.backlog import Sound

_PATTERN_COLUMNS = (
    Column("Pattern", 20, wide=30),
    Column("Cause", 8),
    Column("Count", 6, right=True),
    Column("In all", 10, right=True, wide=14),
    Column("dB", 5, right=True),
    Column("When"),
)
_SOUND_COLUMNS = (
    Column("Time", 19),
    Column("Lasted", 11, right=True, wide=14),
    Column("Sound", 26, wide=20),
    Column("Cause", 8),
    Column("dB", 5, right=True),
    Column("Reason"),
)
_WIDTH_FOR_REASONS = 120
_COLORS = {"railroad": "yellow", "hvac": "green", "other": "blue"}


@dataclass(frozen=True, eq=False)
class Pattern:
    """The unreviewed sounds that are alike, the newest first."""

    key: tuple[str, str]
    sounds: Sequence[Sound]

    @cached_property
    def loudest(self) -> Sound:
        return max(self.sounds, key=lambda each: each.level or 0)

    @cached_property
    def level(self) -> float | None:
        levels = [each.level for each in self.sounds if each.level is not None]
        return median(levels) if levels else None

    @cached_property
    def seconds(self) -> float:
        return sum(each.span.seconds for each in self.sounds)


Row = Sound | Pattern


def patterns(sounds: Iterable[Sound]) -> list[Pattern]:
    """What would be taken out comes before what is the railroad's, and the most numerous first."""
    alike: dict[tuple[str, str], list[Sound]] = {}
    for sound in sounds:
        alike.setdefault(sound.pattern, []).append(sound)
    found = [Pattern(*each) for each in alike.items()]
    return sorted(found, key=lambda each: (each.key[1] == "railroad", -len(each.sounds), each.key))


def columns(one_by_one: bool, width: int) -> Sequence[Column]:
    if not one_by_one:
        return _PATTERN_COLUMNS
    return _SOUND_COLUMNS if width >= _WIDTH_FOR_REASONS else _SOUND_COLUMNS[:-1]


def key_of(row: Row) -> Hashable:
    return row.key


def example(row: Row) -> Sound:
    return row.loudest if isinstance(row, Pattern) else row


def cells(row: Row, zone: tzinfo) -> list[Text]:
    stated = example(row).stated
    cause = Text(stated.cause, _COLORS[stated.cause])
    level = Text("" if row.level is None else f"{row.level:.1f}", "bold")
    if isinstance(row, Pattern):
        count, time = Text(f"{len(row.sounds):,}"), Text(_rough(row.seconds))
        return [
            Text(printable(row.key[0])),
            cause,
            count,
            time,
            level,
            Text(dates(row.sounds, zone)),
        ]
    lasted = Text("going on", "yellow") if row.going_on else Text(_rough(row.span.seconds))
    time, name = Text(moment(row.span.start, zone, "%H:%M:%S")), Text(printable(stated.name))
    return [time, lasted, name, cause, level, Text(printable(stated.reason), "dim")]


def moment(at: float, zone: tzinfo, clock: str = "%H:%M") -> str:
    local = datetime.fromtimestamp(at, zone)
    return f"{local:%a %b} {local.day} {local.strftime(clock)}"


def period(span: Span, zone: tzinfo, clock: str = "%H:%M") -> str:
    first, last = (moment(edge, zone, clock) for edge in span)
    if not span.seconds:
        return first
    return f"{first} to {last.rpartition(' ')[2] if span.seconds < 86400 else last}"


def dates(sounds: Sequence[Sound], zone: tzinfo) -> str:
    edges = (datetime.fromtimestamp(each.span.start, zone) for each in (sounds[-1], sounds[0]))
    return " to ".join(dict.fromkeys(f"{each:%b} {each.day}" for each in edges))


def effect(sound: Sound) -> str:
    """What the rule does with it."""
    stated = sound.stated
    if stated.cause == "railroad":
        return "counts in full"
    if stated.level is not None:
        return f"{stated.level:.1f} dB is subtracted"
    return "is excluded" if stated.residual is None else f"counts as {stated.residual:.1f} dB"


def described(sounds: Sequence[Sound], zone: tzinfo) -> str:
    """How many there are and when, for a person who is about to decide on them all."""
    first = sounds[0]
    what = f"{first.pattern[0]} ({first.stated.cause})"
    if len(sounds) == 1:
        return f"This is one sound of {what}, {period(first.span, zone, '%H:%M:%S')}."
    start, end = sounds[-1].span.start, max(each.span.end for each in sounds)
    seconds = sum(each.span.seconds for each in sounds)
    return (
        f"These are {len(sounds):,} sounds of {what} from {moment(start, zone)} to "
        f"{moment(end, zone)}" + (f", lasting {_rough(seconds)} in all." if seconds else ".")
    )


def consequences(sounds: Sequence[Sound]) -> str:
    if sounds[0].stated.cause == "railroad":
        return "The railroad's sound counts in full."
    stated = [each.stated for each in sounds]
    levels = [each.level for each in stated if each.level is not None]
    residuals = [each.residual for each in stated if each.residual is not None]
    ways = Counter(
        {
            f"A steady {_range(levels)} dB is subtracted": len(levels),
            f"The time counts as {_range(residuals)} dB": len(residuals),
            "The time is excluded": len(stated) - len(levels) - len(residuals),
        }
    )
    return " ".join(
        f"{words}." if count == len(stated) else f"{words} in {count:,} of them."
        for words, count in (+ways).items()
    )


def _range(levels: Sequence[float]) -> str:
    ends = (min(levels), max(levels)) if levels else ()
    return " to ".join(dict.fromkeys(f"{each:.1f}" for each in ends))


def _rough(seconds: float) -> str:
    """Short enough for a column."""
    if seconds >= 10 * 3600:
        return f"{seconds / 3600:,.0f} h"
    grain = 60 if seconds >= 600 else 1
    return duration_text(round(seconds / grain) * grain) if seconds else ""

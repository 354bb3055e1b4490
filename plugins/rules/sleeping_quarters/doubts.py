"""How far a night's level rests on what the log says of its sounds."""

from collections.abc import Sequence
from dataclasses import replace

from railnoised.steps import Bounds, Doubt, SoundEntry, limit_check
from railnoised_plugins.rules.sleeping_quarters.checks import SOURCE_CITATION
from railnoised_plugins.rules.sleeping_quarters.night import Logged, Night
from railnoised_plugins.rules.sleeping_quarters.sounds.overlaps import has_level, is_surely_railroad
from railnoised_plugins.rules.sleeping_quarters.sounds.questions import LEEWAY, questions
from railnoised_plugins.rules.sleeping_quarters.sounds.removal import Removal

_SAME = 0.05


def widened(logged: Logged, limit: float, removal: Removal, night: Night) -> Bounds:
    """The bounds of a night under a removal, with room for its sounds to be wrong."""
    stated = found = night.bounds
    if stated.value is None and all(each.confirmed for each in removal.sounds):
        return stated
    known = [(removal, stated)]

    def under(other: Removal) -> Bounds:
        if not any(map(has_level, other.sounds)):
            other = replace(other, shift=0, supported=frozenset())
        if not (same := [bounds for each, bounds in known if each == other]):
            known.append((other, Night(logged, limit, other).bounds))
        return same[0] if same else known[-1][1]

    entries = logged.period.evidence.entries("exclude", logged.instrument)
    excluded = [each.span for each in entries if each.span and each.span.overlap(logged.span)]
    asked = list(questions(removal, logged.span, excluded))
    for each in asked:
        readings = filter(None, (removal, each.louder, each.quieter))
        ends = [_own_ends(under(reading), stated) for reading in readings]
        least, most = min(low for low, _ in ends), max(high for _, high in ends)
        doubt = Doubt(each.name, each.detail, least, most, remedy=each.remedy)
        found = found.widened(replace(doubt, citation=SOURCE_CITATION, decisive=each.decisive))
    under(_together(removal, [each.louder for each in asked if each.louder]))
    under(_together(removal, [each.quieter for each in asked if each.quieter]))
    every = [bounds for _, bounds in known]
    return replace(found, least=min(b.least for b in every), most=max(b.most for b in every))


def surely_failing(
    logged: Logged, limit: float, sounds: Sequence[SoundEntry], night: Night
) -> float | None:
    """The least level of the sounds confirmed as the railroad's, if that is over the limit."""
    if not any(map(is_surely_railroad, sounds)):
        return None
    alone = Night(logged, limit, Removal(sounds, LEEWAY, railroad_alone=True))
    figure = alone.bounds.figure("Leq(8)", limit)
    if not (figure.outside and figure.settled):
        return None
    if alone.data.span != night.data.span:  # the finding's own checks are of other hours
        own = logged.period.finding(figure, {}, [limit_check(figure, "")], data=alone.data)
        if own.verdict != "fail" or own.provisional:
            return None
    return figure.least


def _together(stated: Removal, readings: Sequence[Removal]) -> Removal:
    """The reading in which all that these allow is so at once."""
    kept = set(map(id, stated.sounds)).intersection(*(map(id, each.sounds) for each in readings))
    return Removal(
        [each for each in stated.sounds if id(each) in kept],
        sum(each.shift for each in readings),
        frozenset().union(*(each.supported for each in readings)),
        trains_restored=any(each.trains_restored for each in readings),
    )


def _own_ends(other: Bounds, stated: Bounds) -> tuple[float, float]:
    """The ends of other bounds, less the doubts that reach as far in the stated ones."""
    if other.value is None or stated.value is None:
        return other.least, other.most
    least = most = other.value
    had = {doubt.name: doubt for doubt in stated.plus(other.value - stated.value).doubts}
    for doubt in other.doubts:
        same = had.get(doubt.name, Doubt("", "", other.value, other.value))
        least = min(least, doubt.least) if doubt.least < same.least - _SAME else least
        most = max(most, doubt.most) if doubt.most > same.most + _SAME else most
    return least, most

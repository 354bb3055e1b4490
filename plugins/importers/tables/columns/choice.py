"""Which columns are each row's own average, once the rows are known."""

import re
from itertools import groupby

import numpy as np

from railnoised import InputError, duration_text
from railnoised_plugins.importers.tables.columns import averaging
from railnoised_plugins.importers.tables.columns.candidates import rivalry, unread_level
from railnoised_plugins.importers.tables.columns.layout import Layout
from railnoised_plugins.importers.tables.spool import Spool
from railnoised_plugins.importers.tables.syntax.cells import Floats
from railnoised_plugins.importers.tables.syntax.headings import LAVG, Meaning

_CELLS_EXAMINED = 400_000
_ROWS_EXAMINED = 90_000


def own_columns(
    layout: Layout,
    filled: list[int],
    spool: Spool,
    step: float | None,
    label: str,
    notes: list[str],
    doubts: list[str],
) -> list[int]:
    """One column for each quantity, as places among those of the layout that are `filled`.

    `doubts` gains a sentence for each column that was kept for lack of evidence.
    """
    columns, meanings = list(layout.values), list(layout.values.values())
    broadband = [k for k in filled if re.fullmatch(r"L[^_]+", meanings[k].quantity)]
    reasons = {}
    # The Impulse detector falls so slowly that its true levels look like averages.
    suspects = [k for k in filled if meanings[k].is_average and "Ieq" not in meanings[k].quantity]
    if step and suspects:
        times, values = _first_rows(spool, broadband)
        for place in (k for k in suspects if not meanings[k].vouched):
            others = [(meanings[k], values[k]) for k in broadband if k != place]
            if reason := _why_not_own(meanings[place], values[place], others, times, step, doubts):
                reasons[place] = reason
    usable = [k for k in filled if k not in reasons]
    for place, reason in reasons.items():
        name = layout.header.name(columns[place])[:80]
        problem = f"The column '{name}' of {label} {reason}, so it is not the level of each row"
        if meanings[place].doubt < 0 or not set(usable) & set(broadband):
            remedy = unread_level(layout.header) or ["Export the level of each interval instead."]
            raise InputError(" ".join([f"{problem}.", *remedy]))
        notes.append(f"{problem}, and it was not read.")

    def rank(place: int) -> tuple[int, bool, int]:
        stated = meanings[place].interval
        names_step = stated and step and abs(stated / step - 1) < 0.1
        return meanings[place].doubt, not names_step, meanings[place].reach

    chosen = []
    usable.sort(key=lambda k: (meanings[k].quantity, rank(k)))
    for quantity, (best, *rest) in groupby(usable, lambda k: meanings[k].quantity):
        if rivals := [columns[k] for k in rest if rank(k) == rank(best)]:
            raise rivalry(layout.header, [columns[best], *rivals], quantity, label)
        chosen.append(best)
    return sorted(chosen)


def held_columns(layout: Layout, places: list[int], spool: Spool, notes: list[str]) -> list[int]:
    """The places of the maxima and minima that are held from the start of the measurement."""
    columns, meanings = list(layout.values), list(layout.values.values())
    broadband = [k for k in places if re.fullmatch(r"L[^_]+", meanings[k].quantity)]
    extremes = [k for k in broadband if meanings[k].quantity.endswith(("max", "peak", "min"))]
    if not extremes:
        return []
    values, held = _first_rows(spool, broadband)[1], []
    for place in extremes:
        sign = -1 if meanings[place].quantity.endswith("min") else 1
        others = [sign * values[k] for k in broadband if k not in extremes]
        if averaging.is_held(sign * values[place], others):
            held.append(place)
            notes.append(
                f"The column '{layout.header.name(columns[place])[:80]}' is held from the start of "
                "the measurement, so it was read only in the rows where it changes."
            )
    return held


def _first_rows(spool: Spool, places: list[int]) -> tuple[Floats, dict[int, Floats]]:
    most, parts = min(_ROWS_EXAMINED, _CELLS_EXAMINED // len(places)), []
    for block in spool.in_order():
        parts.append(np.column_stack([block["time"], block["values"][:, places]]))
        if sum(map(len, parts)) >= most:
            break
    rows = np.concatenate(parts)[:most]
    times, *values = np.ascontiguousarray(rows[np.r_[True, np.diff(rows[:, 0]) > 0]].T)
    return times, dict(zip(places, values, strict=True))


def _why_not_own(
    meaning: Meaning,
    levels: Floats,
    others: list[tuple[Meaning, Floats]],
    times: Floats,
    step: float,
    doubts: list[str],
) -> str:
    if meaning.interval and meaning.interval > 1.5 * step:
        covered, apart = duration_text(meaning.interval), duration_text(step)
        return f"covers {covered} in rows that are {apart} apart"
    decade = 5 / np.log10(2) if meaning.quantity == LAVG else 10
    if (known := ~np.isnan(levels)).sum() < 3:
        return ""
    steps = np.diff(times[known])
    seconds = np.minimum(np.r_[steps[0], steps], np.r_[steps, steps[-1]])
    could_run = averaging.could_run(levels[known], seconds, decade)
    if (could_run and meaning.reach > 0) or averaging.runs_on(levels[known], seconds, decade):
        return "behaves as an average from the start of the measurement"
    windows = averaging.windows_for(step, int(known.sum()))
    spans_rows = averaging.rolls(levels[known], windows)
    spans_rows |= averaging.restarts(levels[known], times[known], step, decade)
    for other, values in others:
        both = known & ~np.isnan(values)
        if other.quantity[1] != meaning.quantity[1].upper():
            continue
        if other.quantity.endswith(("max", "peak", "min")):
            is_maximum = not other.quantity.endswith("min")
            if is_maximum or meaning.quantity != LAVG:  # a threshold can put an Lavg lower
                spans_rows |= averaging.escapes(levels[both], values[both], is_maximum=is_maximum)
        else:
            spans_rows |= averaging.averages(levels[both], values[both], windows, decade)
    if could_run and not spans_rows and averaging.is_too_short(levels[known]):
        doubts.append(
            f"The {meaning.quantity} changes as an average from the start would, but there are too "
            "few rows to tell. If it is one, these levels are wrong; export that of each interval."
        )
    return "behaves as an average over many rows" if spans_rows else ""

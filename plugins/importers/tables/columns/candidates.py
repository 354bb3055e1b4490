"""Suggesting a column as the level, which takes both a fitting heading and fitting values."""

import re
import shlex

import numpy as np

from railnoised import InputError, listing
from railnoised_plugins.importers.tables.columns.header import Header
from railnoised_plugins.importers.tables.hints import Unsettled, column_option
from railnoised_plugins.importers.tables.syntax.cells import folded
from railnoised_plugins.importers.tables.syntax.headings import (
    LAVG,
    Role,
    meaning_of,
    names_dose_average,
)
from railnoised_plugins.importers.tables.syntax.numbers import unit_in

_EQUIVALENT = re.compile(r"(?<![a-z])l\W?a?\W?eq|aeq|equival|эквив")
_SOUND = re.compile(
    r"(?<![a-z])(db|spl)|d[eé]cibel|sound|noise|acoust|schall|pegel|l[aä]rm|bruit|sonor|ruido"
    r"|rumore|geluid|звук|шум|騒音|噪声|소음"
)
_SOMETHING_ELSE = re.compile(
    # Extremes and percentiles.
    r"max|min|peak|pk|high|low(?<!slow)|top|spitze|cr[eê]te|pico|макс|мин|пик|最"
    r"|\bl[a-z]{0,2} ?\d+(?![\d.]* ?[smh])|\bl[acfs]{0,2}n\d?\b|percent|%|median|p\d\d"
    r"|loudest|quietest"
    # Exposures, and averages over more than the row.
    r"|sound exposure"
    r"|\bl[acz]?e\b|\bsel\b|lex|lep|ld(en|n|ay)|dnl|lnight|leven|cnel|twa|dose|run|cum|total"
    r"|overall|gesamt|global|since|so far|moving|roll|slid|gleit|gliss|daily|shift|\(t\)"
    # Settings, and figures derived from the sound.
    r"|limit|thresh|alarm|trigger|target|criteri|grenz|back|ambient|resid|floor|calib|offset|gain"
    r"|corr|diff|delta|margin|range|std|dev|var|predict|model|reduc|atten|protect"
    # Other weightings, bands, and things that are not sound.
    r"|hz|band|oct|db\W*(fs|v|u|m|[bcz])\b|l[bcz]\W?(eq|[fs]\b)|\b[bcz]\W?weight|eq\W*[bcz]\b"
    r"|\bl[acz]i|impuls|power|signal|snr|rssi|batt|count|index|\bid\b|class|code|type|score|rating"
)
_FRACTION = re.compile(r"sec|sek|\bm?s\b|frac|sample|db|level")


def unknown_level(header: Header, label: str) -> Unsettled:
    """The refusal of a table in which no column is known to be a level."""
    plausible, fitting = _candidates(header)
    sentence = f"{label} has no known level among its columns"
    unlike = [k for k in plausible if _names_something_else(header, k)]
    if possible := [k for k in plausible if k not in unlike]:
        sentence += f". These have values like sound levels: {_with_samples(header, possible)}."
    else:
        names = listing((f"'{header.name(k)[:80]}'" for k in range(len(header.headings))), 8)
        sentence += f" {names}."
    if unlike:
        sentence += (
            f" By their headings, these are not a row's Leq: {_with_samples(header, unlike)}."
        )
    if len(fitting) == 1:
        return column_option(sentence, header.name(fitting[0]), _quantity(header, fitting[0]))
    sentence += " If a column is each row's A-weighted Leq, put its heading in place of HEADING."
    trial = next((header.name(k) for k in fitting + possible), None)
    return column_option(sentence, trial, "LAeq", is_sure=False)


def unread_level(header: Header) -> list[str]:
    """A note for a table that gave other things, but no level of each row."""
    if len(fitting := _candidates(header)[1]) != 1:
        return []
    option = shlex.quote(f"{header.name(fitting[0])}={_quantity(header, fitting[0])}")
    return [
        f"To read {_with_samples(header, fitting)} as each row's level, give --column {option}."
    ]


def _candidates(header: Header) -> tuple[list[int], list[int]]:
    """The unknown columns whose values fit, and those of them whose headings fit too."""
    unknown = [k for k, each in enumerate(header.meanings) if not each]
    numeric = [k for k in unknown if len(header.numbers(k)) and not header.holds_stamps(k)]
    plausible = [k for k in numeric if _could_be_levels(header, k)]
    if not any(header.headings) and len([k for k in numeric if not header.counts(k)]) == 1:
        return plausible, plausible
    fitting = [k for k in plausible if _names_a_level(header, k)]
    return plausible, [k for k in fitting if _EQUIVALENT.search(_heading(header, k))] or fitting


def _quantity(header: Header, column: int) -> str:
    return LAVG if names_dose_average(header.headings[column]) else "LAeq"


def rivalry(header: Header, columns: list[int], quantity: str, label: str) -> Unsettled:
    """The refusal of a table in which several columns have the same claim to a quantity."""
    sentence = (
        f"In {label}, more than one column could be {quantity}: {_with_samples(header, columns)}. "
        "Put the one to read in place of HEADING. If they are different meters, import the file "
        "once for each, with an --instrument of its own."
    )
    return column_option(sentence, header.name(columns[0]), quantity, is_sure=False)


def unnamed_monitors(header: Header, stamps: list[int], label: str) -> InputError | None:
    """The refusal of a table whose rows take turns between meters that an unknown column names."""
    rows = [row for row in header.samples if len(row) > max(stamps)]
    times = [tuple(row[k] for k in stamps) for row in rows]
    shared = len(times) - len(set(times))
    for column in (k for k, each in enumerate(header.meanings) if not each and k not in stamps):
        names = [row[column] if column < len(row) else "" for row in rows]
        is_text = not len(header.numbers(column)) and not header.holds_stamps(column)
        kinds = len(set(names))
        if not all(names) or not 2 <= kinds <= len(names) / 2:
            continue
        if not is_text and (
            not all(map(str.isdigit, names)) or _FRACTION.search(_heading(header, column))
        ):
            continue
        if any(
            (each := meaning_of(name)) and each.is_average and not each.estimated for name in names
        ):
            return InputError(
                f"{label} has a row for each quantity, named in the column "
                f"'{header.name(column)[:80]}'; give each quantity a column of its own."
            )
        apart = len(set(zip(times, names, strict=True))) == len(times)
        is_name = is_text or re.search(r"\b(id|no|nr|unit)\b|#", _heading(header, column))
        in_turn = is_name and len(names) >= 3 * kinds and names[kinds:] == names[:-kinds]
        if apart and (shared >= len(times) / 4 or in_turn):
            sentence = (
                f"The rows of {label} seem to come from several meters, which the column "
                f"'{header.name(column)}' names ({listing(dict.fromkeys(names))})."
            )
            return column_option(sentence, header.name(column), Role.MONITOR.name.lower())
    return None


def _heading(header: Header, column: int) -> str:
    return header.headings[column].lower().replace("_", " ")


def _could_be_levels(header: Header, column: int) -> bool:
    numbers = header.numbers(column)
    numbers = numbers[numbers != 0]
    unit = unit_in(header.sample(column)[0])
    if not len(numbers) or not re.fullmatch(r"(db\W*a?\W*)?", unit):
        return False
    counts = header.counts(column) and not _EQUIVALENT.search(_heading(header, column))
    return bool(20 <= np.median(numbers) <= 140 and not counts)


def _names_something_else(header: Header, column: int) -> bool:
    return bool(_SOMETHING_ELSE.search(re.sub(r"\d ?min\w*", "", _heading(header, column))))


def _names_a_level(header: Header, column: int) -> bool:
    if _names_something_else(header, column):
        return False
    heading = _heading(header, column)
    spellings = f"{heading} {folded(heading)}"
    return bool(
        _EQUIVALENT.search(spellings) or _SOUND.search(spellings) or names_dose_average(heading)
    )


def _with_samples(header: Header, columns: list[int]) -> str:
    def described(column: int) -> str:
        values = ", ".join(cell[:12] for cell in header.sample(column)[:3])
        return f"'{header.name(column)[:80]}' ({values})"

    return listing(map(described, columns), 8, "; ")

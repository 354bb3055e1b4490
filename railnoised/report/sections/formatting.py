"""Values and verdicts as a report words them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, tzinfo

from railnoised.model.finding import Figure, Finding, Status, Verdict
from railnoised.model.formatting import (
    bounds_text,
    compared_margin,
    figure_text,
    limit_text,
    margin_unit,
    number_text,
    open_questions,
    tenths,
)
from railnoised.model.times import local_time
from railnoised.operations.judging.anonymity import names_employee
from railnoised.report.blocks import MISSING, Table, Toned
from railnoised.report.palette import Tone

TONES: dict[Verdict | Status, Tone] = {
    "pass": "good",
    "fail": "bad",
    "inconclusive": "warning",
    "ok": "good",
    "failed": "bad",
    "unchecked": "warning",
}
_UNITS = {"mph": "mph", "ms": "m/s", "ft": "ft", "f": "°F", "c": "°C", "db": "dB", "hz": "Hz"}
_SPELLED = {"hvac": "HVAC", "nrr": "NRR", "twa": "TWA", "id": "ID", "min": "minimum"}


class Computed(str):
    """A string that holds nobody's words, so there is nothing in it to conceal."""


def number(value: float | None) -> Computed:
    return Computed(tenths(value, MISSING))


def level_range(levels: Iterable[float]) -> str:
    """Such as `113.9 to 114.1 dB`, or `114.0 dB` if they all round to that."""
    known = sorted(levels)
    return f"{' to '.join(dict.fromkeys(map(number, known[:1] + known[-1:])))} dB"


def moment(seconds: float | None, zone: tzinfo) -> Computed:
    """A local time, with its offset in the hour that daylight saving repeats."""
    if seconds is None:
        return Computed(MISSING)
    local = datetime.fromtimestamp(seconds, zone)
    repeated = local.replace(fold=1 - local.fold).utcoffset() != local.utcoffset()
    return Computed(local_time(seconds, zone) + (f" {local:%z}" if repeated else ""))


def label(key: object) -> str:
    return capitalized(in_words(key))


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_words(key: object) -> str:
    """A key such as `wind_mph` as `wind (mph)`."""
    *words, last = str(key).split("_")
    if words and last in _UNITS:
        return f"{in_words('_'.join(words))} ({_UNITS[last]})"
    return " ".join(_SPELLED.get(word, word) for word in (*words, last))


def sentence(text: str) -> str:
    return text if text.endswith((".", "!", "?", "\N{HORIZONTAL ELLIPSIS}")) else f"{text}."


def clipped(text: str, longest: int) -> str:
    """On one line, and cut short for a page whose room is fixed."""
    line = " ".join(text.split())
    return line if len(line) <= longest else f"{line[: longest - 1]}\N{HORIZONTAL ELLIPSIS}"


def joined(items: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def without_empty_columns(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    kept = [at for at in range(len(columns)) if any(row[at] not in (None, "") for row in rows)]
    return Table([columns[at] for at in kept], [[row[at] for at in kept] for row in rows])


def verdict_cell(finding: Finding, provisional: str = ", provisional") -> Toned:
    text = finding.verdict.upper() + (provisional if finding.provisional else "")
    return Toned(text, TONES[finding.verdict])


def comparison(figure: Figure) -> str:
    """The figure against its limit, in a sentence."""
    over = (figure.value or 0) > figure.limit or figure.lower_limit is None
    noun, sides = "the limit", ("under", "over")
    amount = f"{limit_text(figure)} {figure.unit}".strip()
    if math.isinf(figure.limit) and figure.lower_limit is not None:
        noun, sides = "the required minimum", ("above", "below")
        amount = f"{figure.lower_limit:g} {figure.unit}".strip()
    elif figure.lower_limit is not None:
        noun, sides = "the allowed range", ("within", "over" if over else "below")
    amount += " with the tolerance" if figure.tolerance else ""
    if (margin := compared_margin(figure)) is None:
        return f"{figure.label} has no value; {noun} is {amount}."
    stated = f"{figure.label} is {figure_text(figure)}, which is"
    if margin == 0:
        return f"{stated} just within {noun} of {amount}."
    distance = f"{number_text(figure, abs(margin))} {margin_unit(figure)}".strip()
    return f"{stated} {distance} {sides[margin < 0]} {noun} of {amount}."


def results(finding: Finding) -> Iterator[str]:
    """Each figure against its limit, with its bounds, and then what the data leaves open."""
    for figure in finding.figures:
        bounds = bounds_text(figure)
        yield comparison(figure) + (f" {figure.label} could be {bounds}." if bounds else "")
    yield from open_questions(finding)


def value_text(value: object, anonymous: bool, *, keys: bool = False) -> str:
    """Anything that TOML or JSON can hold. With `keys`, a table's keys keep their spelling."""
    match value:
        case None:
            return "not given"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.10g}"
        case Mapping():
            parts = []
            for key, each in value.items():
                text = value_text(each, anonymous, keys=keys)
                text = f"({text})" if isinstance(each, Mapping) else text
                if not (anonymous and names_employee(key)):
                    parts.append(f"{key if keys else in_words(key)}: {text}")
            return "; ".join(parts)
        case Sequence() if not isinstance(value, str):
            return ", ".join(value_text(each, anonymous, keys=keys) for each in value)
    return str(value)

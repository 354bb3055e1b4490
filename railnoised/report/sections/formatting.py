"""Values and verdicts as a report words them."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo

from railnoised.model.finding import Figure, Finding, Status, Verdict
from railnoised.model.times import local_time
from railnoised.operations.anonymity import names_employee
from railnoised.report.blocks import MISSING, Toned
from railnoised.report.palette import Tone

TONES: dict[Verdict | Status, Tone] = {
    "pass": "good",
    "fail": "bad",
    "inconclusive": "warning",
    "ok": "good",
    "failed": "bad",
    "unchecked": "warning",
}


class Computed(str):
    """A text that holds nobody's words, so there is nothing in it to conceal."""


def number(value: float | None, sign: str = "") -> Computed:
    known = value is not None and math.isfinite(value)
    return Computed(f"{value:{sign}z.1f}" if known else MISSING)


def moment(seconds: float | None, zone: tzinfo) -> Computed:
    """A local time, with its offset in the hour that daylight saving repeats."""
    if seconds is None:
        return Computed(MISSING)
    local = datetime.fromtimestamp(seconds, zone)
    repeated = local.replace(fold=1 - local.fold).utcoffset() != local.utcoffset()
    return Computed(local_time(seconds, zone) + f" {local:%z}" * repeated)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def label(key: object) -> str:
    words = str(key).replace("_", " ")
    return words[:1].upper() + words[1:]


def verdict_cell(finding: Finding, gap: str = " ") -> Toned:
    text = finding.verdict.upper() + f",{gap}provisional" * finding.provisional
    return Toned(text, TONES[finding.verdict])


def allowed(figure: Figure) -> str:
    """Such as `90 + 2` or `96 to 110`."""
    lower = "" if figure.lower_limit is None else f"{figure.lower_limit:g} to "
    return f"{lower}{figure.limit:g}" + f" + {figure.tolerance:g}" * bool(figure.tolerance)


def comparison(figure: Figure) -> str:
    """The figure against its limit, in a sentence."""
    noun = "the limit is" if figure.lower_limit is None else "the allowed range is"
    limit = f"{noun} {allowed(figure)} {figure.unit}".strip()
    limit += " with the tolerance" * bool(figure.tolerance)
    if figure.margin is None:
        return f"{figure.label} has no value; {limit}."
    unit = "dB" if figure.unit.startswith("dB") else figure.unit
    margin = f"{number(abs(figure.margin))} {unit}".strip()
    within = round(figure.margin, 6) >= 0
    outcome = f"within it by {margin}" if within else f"outside it by {margin}"
    value = f"{number(figure.value)} {figure.unit}".strip()
    return f"{figure.label} is {value}; {limit}, so this is {outcome}."


def value_text(value: object, anonymous: bool) -> str:
    """Anything that TOML or JSON can hold."""
    match value:
        case None:
            return "not given"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.10g}"
        case Mapping():
            return "; ".join(
                f"{key}: {value_text(each, anonymous)}"
                for key, each in value.items()
                if not (anonymous and names_employee(key))
            )
        case Sequence() if not isinstance(value, str):
            return ", ".join(value_text(each, anonymous) for each in value)
    return str(value)


def some(names: Sequence[str], most: int = 6) -> str:
    rest = len(names) - most
    return "; ".join(names[:most]) + f"; and {rest:,} more" * (rest > 0)

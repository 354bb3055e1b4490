"""What a `shift` entry says: who wore which instrument, when, and with what protection."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from railnoised.model.errors import suggestion
from railnoised.model.sheet import Entry
from railnoised.model.span import Span
from railnoised.model.times import HOUR, duration_text
from railnoised.plugin.options import Options, Seconds
from railnoised.steps.facts import Decibels, Number, Text, YesOrNo, stripped, without_unit

Protector = Literal["earmuff", "formable-plug", "other-plug"]
TEXT_KEYS = ("employee", "job", "location")
LONGEST_SHIFT = 25 * HOUR
_TRADES = (
    "assistant brakeman brakeperson carman conductor crew electrician employee engineer fireman "
    "foreman freight helper hostler locomotive machinist operator passenger pilot road switchman "
    "switchperson trainee trainman utility worker yard yardmaster"
)
_SUMMARY_KEYS = ("run_time", "lmax", "peak", "exchange_rate", "threshold", "criterion")


@dataclass(frozen=True, kw_only=True)
class ShiftEntry:
    """A `shift` entry, read: one sample of one employee's workday.

    With a `dose` or a `twa` it is a dosimeter's summary, and no rows are measured for it.
    `run_time`, `lmax`, `peak` and the three settings then say what else the dosimeter showed.
    """

    TRADES: ClassVar[frozenset[str]] = frozenset(_TRADES.split())
    """The words that identify nobody in an employee's label, such as "Conductor 1042"."""

    entry: Entry
    span: Span
    employee: str
    job: str | None = None
    location: str | None = None
    shift_length: float | None = None
    nrr: float | None = None
    protector: Protector | None = None
    threshold_shift: bool | None = None
    baseline_audiogram: bool | None = None
    microphone_placed: bool | None = None
    dose: float | None = None
    twa: float | None = None
    run_time: float | None = None
    lmax: float | None = None
    peak: float | None = None
    exchange_rate: float | None = None
    threshold: float | None = None
    criterion: float | None = None

    @classmethod
    def of(cls, entry: Entry) -> "ShiftEntry":
        """Read a `shift` entry, or refuse it by its label."""
        for key in sorted(entry.facts.keys() - set(KEYS)):
            known = [*KEYS, "start", "end", "instrument", "note"]
            raise entry.error(f"has the unknown key '{key}'; {suggestion(key, known)}")
        if not entry.span:
            raise entry.error("needs a start and a later end: when the instrument was worn.")
        if entry.span.seconds > LONGEST_SHIFT:
            raise entry.error(
                f"lasts {duration_text(entry.span.seconds)}, which is more than one shift; check "
                "its dates."
            )
        if entry.level is not None:
            raise entry.error("has a level; give a dosimeter's summary as dose or twa.")
        if "employee" not in entry.facts:
            raise entry.error("names no employee; give employee, as a name or a number.")
        found = cls(**dict(_Keys.parse(entry.facts, entry.label)), entry=entry, span=entry.span)
        if not found.is_summary and (stray := entry.facts.keys() & set(_SUMMARY_KEYS)):
            raise entry.error(
                f"has '{min(stray)}', which belongs to a dosimeter's summary; give its dose or twa "
                "too, or leave that out."
            )
        return found

    @property
    def is_summary(self) -> bool:
        return self.dose is not None or self.twa is not None

    @property
    def person(self) -> str:
        """The employee, in a form that is the same however the name was capitalized."""
        return person(self.employee)

    @property
    def facts(self) -> dict[str, Any]:
        """The entry's keys, each in one spelling. The day of an audiogram stays a day."""
        found = {key: getattr(self, key) for key in self.entry.facts}
        if day := _day(self.entry.facts.get("baseline_audiogram")):
            found["baseline_audiogram"] = day.isoformat()
        return found


def person(employee: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(employee)).casefold().split())


def _length(given: object) -> object:
    """Rosters give hours, as 8.5 or 8:30. No shift is as short as 25 seconds."""
    text = str(given).strip()
    if clock := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?", text):
        return int(clock[1]) * HOUR + int(clock[2]) * 60 + int(clock[3] or 0)
    if re.fullmatch(r"\d+(\.\d*)?", text) and float(text) * HOUR <= LONGEST_SHIFT:
        return float(text) * HOUR
    return given


def _protector(given: object) -> object:
    name = re.sub(r"[\s_-]+", "-", str(given).strip().lower()).removesuffix("s")
    return {"ear-muff": "earmuff", "muff": "earmuff", "foam-plug": "formable-plug"}.get(name, name)


def _day(given: object) -> date | None:
    try:
        return datetime.fromisoformat(str(given).strip()).date()
    except ValueError:
        return None


def _had(given: object) -> object:
    return True if _day(given) else stripped(given)


_Length = Annotated[
    Annotated[Seconds, Field(ge=60, le=LONGEST_SHIFT)] | None, BeforeValidator(_length)
]
_Level = Annotated[Decibels, Field(ge=0, le=200)]


class _Keys(Options):
    employee: Text
    job: Text | None = None
    location: Text | None = None
    shift_length: _Length = None
    nrr: Annotated[Decibels, Field(ge=0, le=50)] | None = None
    protector: Annotated[Protector | None, BeforeValidator(_protector)] = None
    threshold_shift: YesOrNo | None = None
    baseline_audiogram: Annotated[bool | None, BeforeValidator(_had)] = None
    microphone_placed: YesOrNo | None = None
    dose: Annotated[Number, without_unit("%"), Field(ge=0, le=1e6)] | None = None
    twa: Annotated[Decibels, Field(ge=0, le=150)] | None = None
    run_time: _Length = None
    lmax: _Level | None = None
    peak: _Level | None = None
    exchange_rate: Annotated[Decibels, Field(gt=0, le=10)] | None = None
    threshold: _Level | None = None
    criterion: _Level | None = None


KEYS = tuple(_Keys.model_fields)

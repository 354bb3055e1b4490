"""What an `equipment` entry says about a meter or a calibrator."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from railnoised.model.errors import suggestion
from railnoised.model.sheet import Entry
from railnoised.plugin.options import Options
from railnoised.steps.facts import Number

Role = Literal["meter", "calibrator"]
ROLES: tuple[Role, ...] = ("meter", "calibrator")
TEXT_KEYS = ("maker", "model", "serial", "certificate")
_KEYS = ("role", "class", "certified", "levels", *TEXT_KEYS)
_TONES = 70, 140  # dB; what calibrators and pistonphones give lies well inside


@dataclass(frozen=True, kw_only=True)
class Equipment:
    """A meter or a calibrator as the log states it, with one laboratory calibration.

    `levels` are a calibrator's nominal levels. `entry` is the entry that gives the certificate.
    """

    role: Role
    entry: Entry
    accuracy_class: int | None = None
    certified: date | None = None
    levels: tuple[float, ...] = ()
    maker: str = ""
    model: str = ""
    serial: str = ""
    certificate: str = ""

    @classmethod
    def of(cls, entry: Entry) -> "Equipment":
        """Read an `equipment` entry, or refuse it by its label."""
        for key in sorted(entry.facts.keys() - set(_KEYS)):
            known = [*_KEYS, "level", "start", "end", "instrument", "note"]
            raise entry.error(f"has the unknown key '{key}'; {suggestion(key, known)}")
        if "role" not in entry.facts:
            raise entry.error("has no role; give role as meter or calibrator.")
        keys = _Keys.parse(entry.facts, entry.label)
        levels = sorted({*keys.levels, *([] if entry.level is None else [entry.level])})
        if levels and keys.role == "meter":
            raise entry.error("gives a meter a level; that belongs in the calibrator's entry.")
        for level in levels:
            if not _TONES[0] <= level <= _TONES[1]:
                raise entry.error(f"has a level of {level:g} dB, which no calibrator gives.")
        return cls(**{**dict(keys), "levels": tuple(levels)}, entry=entry)

    @property
    def valid_through(self) -> date | None:
        """The last day on which the laboratory calibration is at most a year old."""
        if not (day := self.certified):
            return None
        leap_day = (day.month, day.day) == (2, 29)
        return day.replace(year=day.year + 1, day=28 if leap_day else day.day)

    @property
    def name(self) -> str:
        """Such as "meter NTi Audio XL2 serial 123", or only its role."""
        serial = self.serial and f"serial {self.serial}"
        return " ".join(filter(None, (self.role, self.maker, self.model, serial)))

    def __str__(self) -> str:
        parts = [
            self.name,
            self.accuracy_class is not None and f"class {self.accuracy_class}",
            self.levels and f"{' and '.join(f'{level:g}' for level in self.levels)} dB",
            self.certified and f"certified {self.certified}",
            self.certificate and f"certificate {self.certificate}",
        ]
        return ", ".join(str(part) for part in parts if part)


def _role(given: object) -> object:
    return given.strip().lower() if isinstance(given, str) else given


def _class(given: object) -> int:
    # ANSI says "Type", and IEC 60942 adds a letter, as in 1L and 1/C.
    if found := re.fullmatch(r"(?:class|type)? ?([0-3])(?:\.0|/?[lcm])?", str(_role(given))):
        return int(found[1])
    if _role(given) == "ls":  # a laboratory standard, which is better than class 1
        return 0
    raise ValueError("write 1 or 2, as the instrument's label or certificate says")


def _day(given: object) -> date:
    try:
        day = datetime.fromisoformat(str(given).strip()).date()
    except ValueError:
        raise ValueError("write the day of the laboratory calibration, as 2025-03-01") from None
    if not 1950 <= day.year <= 2200:
        raise ValueError("check its year")
    return day


def _text(given: object) -> str:
    if not isinstance(given, str) and type(given) is not int:
        raise ValueError("put it in quotes, so that it is kept as written")
    return " ".join(str(given).split())


def _list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


_Text = Annotated[str, BeforeValidator(_text)]


class _Keys(Options):
    role: Annotated[Role, BeforeValidator(_role)]
    accuracy_class: Annotated[int | None, BeforeValidator(_class)] = Field(None, alias="class")
    certified: Annotated[date | None, BeforeValidator(_day)] = None
    levels: Annotated[tuple[Number, ...], BeforeValidator(_list)] = ()
    maker: _Text = ""
    model: _Text = ""
    serial: _Text = ""
    certificate: _Text = ""

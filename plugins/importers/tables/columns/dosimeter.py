"""A dosimeter's `Lavg`: which of several to read, and the settings that it was made with."""

import re
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from itertools import pairwise

from railnoised import ImportOptions, InputError
from railnoised_plugins.importers.tables.columns.header import Header, Row
from railnoised_plugins.importers.tables.syntax.cells import folded
from railnoised_plugins.importers.tables.syntax.headings import LAVG, SETTINGS, Meaning, Role

_NAME = "|".join(f"(?P<{key}>{words})" for key, words in SETTINGS.items())
_NUMBER = r"\d+(?:[.,]\d+)?|off\b|none\b"
_LABEL = (
    r"(?<![a-z])(?<!peak )(?<!trigger )(?<!event )(?<!alarm )(?<!upper )"
    rf"(?:{_NAME})(?: level)?(?:[-_ #]{{0,2}}(?P<number>[1-4])(?= ?[:=\t(]|$))?"
    r" ?(?:[(\[][a-z() ]*[)\]])?"
)
_STATEMENT = re.compile(
    rf"{_LABEL}(?P<values>(?:(?:[\s:=]|of|is)*(?:{_NUMBER})(?: ?db ?\(?a?\)?)?)+)(?! ?(?:h|%|\d))"
)
_NUMBER_FIRST = re.compile(rf"(\d+(?:\.\d+)?) ?db ?a? ({_NAME})")
_SYMBOLS = {r"\blt(?= ?[=:])": "threshold", r"\blc(?= ?=)": "criterion"}
_RATES = (3, 4, 5, 6)
_OTHER_STANDARDS = re.compile(r"\b(acgih|niosh|dod|iso ?(9612|1999))\b(?!.{0,3}lavg)")
_RATE_LABELS = ("exchange rate", "doubling rate", "trading ratio", "halbierungsparameter")


class Dosimeters:
    """What a file says of the dosimeters that one instrument runs side by side."""

    def __init__(self, rows: Iterable[Row], options: ImportOptions, label: str) -> None:
        self._label = label
        self._given = {key: getattr(options, key) for key in SETTINGS}
        # Each setting's values in the order written, under their dosimeter's number or else 0.
        self._stated: dict[str, dict[int, list[float]]] = {key: {} for key in SETTINGS}
        self._other_rate = ""  # words that may stand for another rate than 5 dB
        self.learn(rows)

    def learn(self, rows: Iterable[Row]) -> None:
        """Take settings that stand beside their names, or below them."""
        lowered = [[folded(cell[:200]).lower() for cell in row[:60]] for row in rows]
        for row, below in pairwise([*lowered, []]):
            lines = [_name_first("\t".join(row))]
            self._other_rate = self._other_rate or _hint_of_rate(lines[0])
            if not _STATEMENT.search(lines[0]):
                pairs = zip(row, below, strict=False)
                lines = [f"{name}\t{cell}" for name, cell in pairs if re.fullmatch(_LABEL, name)]
            for found in (each for line in lines for each in _STATEMENT.finditer(line)):
                key = next(key for key in SETTINGS if found[key])
                self._stated[key].setdefault(int(found["number"] or 0), []).extend(
                    float(text.replace(",", ".")) if text[0].isdigit() else 0.0
                    for text in re.findall(_NUMBER, found["values"])
                )

    def choose(self, header: Header, notes: list[str]) -> Header:
        """The header with the columns of one dosimeter: the one that is set like the FRA's."""
        averages = {k: m for k, m in header.having(Role.VALUE).items() if m.quantity == LAVG}
        if not averages:
            return header

        def rank(column: int) -> tuple[float, ...]:
            meaning = averages[column]
            rates, thresholds = (self._values(meaning, k) for k in ("exchange_rate", "threshold"))
            unlike = (rates not in ({5}, set()), thresholds not in ({80}, set()), not thresholds)
            return (meaning.doubt >= 0, *unlike, meaning.number)

        best = min(averages, key=rank)
        twins = [k for k, each in averages.items() if each == averages[best]]
        if others := [k for k in averages if k not in twins and averages[best].doubt >= 0]:
            notes.append(
                f"The file has several dosimeters, and '{header.headings[best]}' was read. To read "
                f"'{header.headings[others[0]]}' instead, name it as Lavg with --column."
            )

        def kept(column: int, meaning: Meaning | None) -> Meaning | None:
            if meaning is None or column in twins or (meaning.doubt < 0 and column not in averages):
                return meaning
            if column in averages or meaning.number not in (0, averages[best].number):
                return None
            return meaning

        return replace(header, meanings=[kept(*each) for each in enumerate(header.meanings)])

    def settings(self, meaning: Meaning, notes: list[str]) -> dict[str, float]:
        """The settings of one column. Those that nobody states are absent."""
        settled = {}
        for key, given in self._given.items():
            words, option = key.replace("_", " "), f"--{key.replace('_', '-')}"
            values = self._values(meaning, key)
            listed = " and ".join(f"{value:g}" for value in sorted(values))
            if given is not None and values and given not in values:
                raise InputError(
                    f"{self._label} states the {words} {listed} dB, so {option} {given:g} "
                    "contradicts it; leave that option out."
                )
            if given is not None or len(values) == 1:
                settled[key] = values.pop() if given is None else given
            elif values:
                raise InputError(
                    f"{self._label} states the {words} as {listed} dB, and does not say which "
                    f"belongs to its Lavg; give the right one with {option}."
                )
        if self._other_rate and "exchange_rate" not in settled:
            raise InputError(
                f"{self._label} says '{self._other_rate[:60]}', so the exchange rate of its Lavg "
                "may not be 5 dB; give it with --exchange-rate."
            )
        if settled.get("exchange_rate", 5) not in _RATES:
            raise InputError(
                f"The Lavg of {self._label} has an exchange rate of {settled['exchange_rate']:g} "
                "dB, and only 3, 4, 5 and 6 dB are known; check the dosimeter's settings."
            )
        if missing := [key for key in SETTINGS if key not in settled]:
            options = ", ".join(f"--{key.replace('_', '-')}" for key in missing)
            assumed = "" if "exchange_rate" in settled else " An exchange rate of 5 dB was assumed."
            notes.append(f"The file does not state every setting of its Lavg ({options}).{assumed}")
        if (name := quantity_for(settled)) != LAVG:
            notes.append(
                f"The Lavg has an exchange rate of {settled['exchange_rate']:g} dB, so it was "
                f"stored as {name}. It cannot give a dose at the 5 dB rate."
            )
        return settled

    def _values(self, meaning: Meaning, key: str) -> set[float]:
        if key in (own := dict(meaning.settings)):
            return {own[key]}
        stated = self._stated[key]
        if meaning.number in stated and meaning.number:
            return set(stated[meaning.number])
        listed = stated.get(0, [])
        if len(listed) > 1 and 0 < meaning.number <= len(listed):
            return {listed[meaning.number - 1]}
        if meaning.number:
            return set(listed)
        return {value for values in stated.values() for value in values}


def _hint_of_rate(line: str) -> str:
    """The name of a standard with another rate, or a label that resembles `exchange rate`."""
    if standard := _OTHER_STANDARDS.search(line):
        return standard[0].upper()
    if "lavg" in line or not re.search("[a-z]{4}", line):
        return ""
    for label in re.split(r"[\t:=;,(]", line):
        if get_close_matches(label.strip(" 0123456789."), _RATE_LABELS, 1, 0.8):
            return label.strip()
    stated = re.search(r"\b(rate|ratio)\W*[346] ?db", line)
    return stated[0].replace("\t", " ") if stated else ""


def _name_first(line: str) -> str:
    """A line with `3 dB exchange rate` or `Lt = 80` in it, as if it had the usual wording."""
    for symbol, name in _SYMBOLS.items():
        line = re.sub(symbol, name, line)
    number, first = _NUMBER_FIRST.search(line), re.search(rf"(?<![a-z])(?:{_NAME})", line)
    if number and first and number.start() < first.start():
        return _NUMBER_FIRST.sub(r"\2: \1;", line)
    return line


def quantity_for(settings: dict[str, float]) -> str:
    """Averages at different exchange rates have different names, so that they never mix."""
    rate = settings.get("exchange_rate", 5)
    return LAVG if rate == 5 else f"{LAVG}Q{rate:g}"


def is_summary(header: Header) -> bool:
    """Whether each row is the result of a whole shift."""
    quantities = {each.quantity for each in header.having(Role.VALUE).values()}
    if LAVG not in quantities or not quantities & {"dose", "twa"}:
        return False
    wearer = re.search("(?i)employee|worker|wearer|serial|projected", " ".join(header.headings))
    return len(header.samples) == 1 or bool(wearer and header.having(Role.END))

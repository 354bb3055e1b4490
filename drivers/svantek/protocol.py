"""Svantek's messages: `#`, a function, items separated by commas, and a semicolon."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

WEIGHTINGS = {"1": "Z", "2": "A", "3": "C"}
DETECTORS = {"0": "I", "1": "F", "2": "S"}

_MESSAGE = re.compile(rb"#([0-9A-Z])((?:,[^#,;\x00-\x1f\x7f-\xff]*)*);\Z")
_SETTING = re.compile(r"([A-Za-z]+)([^:]*)(:\d+)?")
_RESULT = re.compile(r"([A-Za-z](?:\(\d+\))?)(\?|-?\d{1,9}(?:[.:/]\d{1,4})*)")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
# Levels always have decimals, so one without has lost bytes.
_LEVELS = frozenset("PMNSRW")


@dataclass(frozen=True)
class Message:
    function: str
    items: Sequence[str]

    def __bytes__(self) -> bytes:
        return ",".join([f"#{self.function}", *self.items]).encode() + b";"


def parse(data: bytes) -> Message | None:
    """The message with which `data` ends, whatever comes before it."""
    if not (found := _MESSAGE.search(data)):
        return None
    return Message(found[1].decode(), found[2].decode().split(",")[1:])


def settings(message: Message) -> dict[str, str]:
    """The items of a `#1` reply by code, so that `U971` is `U` and `F2:1` is `F:1`."""
    found = filter(None, map(_SETTING.fullmatch, message.items))
    return {item[1] + (item[3] or ""): item[2] for item in found}


def results(message: Message, question: Message) -> dict[str, str] | None:
    """The available items of a `#2` reply by letter, or None if it does not answer `question`."""
    heading = [item for item in question.items if not item.endswith("?")]
    items = list(message.items)
    if "a" not in heading and items[:1] == ["i"]:
        del items[0]
    if message.function != "2" or items[: len(heading)] != heading:
        return None
    found: dict[str, str] = {}
    for text in items[len(heading) :]:
        item = _RESULT.fullmatch(text)
        if not item or item[1] in found:
            return None
        if item[1] in _LEVELS and not re.fullmatch(r"\?|-?\d{1,3}\.\d\d?", item[2]):
            return None
        found[item[1]] = item[2]
    return {letter: value for letter, value in found.items() if value != "?"}


def numbers(found: Mapping[str, str], names: Mapping[str, str]) -> dict[str, float]:
    """The results that `names` has a quantity for."""
    present = (letter for letter in names if _NUMBER.fullmatch(found.get(letter, "")))
    return {names[letter]: float(found[letter]) for letter in present}

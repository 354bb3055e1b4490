"""Keeping employees' names and numbers out of text that people typed."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from railnoised import Record
from railnoised.steps import ShiftEntry

WITHHELD = "[withheld]"
_WORD = re.compile(r"[^\W_]+")
_PART = re.compile(r"\d+|[^\W\d_]+")


@dataclass(frozen=True)
class Identities:
    """The words that identify any of a record's employees."""

    words: frozenset[str]

    @classmethod
    def of(cls, record: Record) -> "Identities":
        """A name that was amended or voided still belongs to somebody."""
        marks = record.marks(amended=True)
        return cls(_words(str(mark.facts.get("employee", "")) for mark in marks))

    def other_than(self, name: str) -> "Identities":
        return Identities(self.words - _words([name]))

    def withheld(self, text: str) -> str:
        """The text without any word that is or holds such a word, as "JSmith" or "E1042" does."""

        def replaced(match: re.Match[str]) -> str:
            whole = _folded(match[0])
            parts = {part.lstrip("0") for part in _PART.findall(whole)}
            parts -= ShiftEntry.TRADES - self.words
            # A short name may have an initial on either side.
            parts |= {cut for part in parts if len(part) > 3 for cut in (part[1:], part[:-1])}
            found = parts & self.words or any(
                word in part for part in parts for word in self.words if _is_distinctive(word)
            )
            return WITHHELD if found else match[0]

        visible = "".join(each for each in text if unicodedata.category(each) != "Cf")
        return _WORD.sub(replaced, unicodedata.normalize("NFC", visible))


def _words(names: Iterable[str]) -> frozenset[str]:
    parts: set[str] = set()
    for name in set(names):
        own = {part.lstrip("0") for part in _PART.findall(_folded(name))}
        # Without a number beside it, Foreman is as likely a surname.
        surnames = set() if any(map(str.isdigit, name)) else {"foreman"}
        parts |= own - (ShiftEntry.TRADES - surnames)
    initials = {part for part in parts if len(part) < 2 and part.isascii() and not part.isdigit()}
    return frozenset(parts - initials)


def _is_distinctive(word: str) -> bool:
    # Scripts from U+2E80 up are written without spaces between words.
    return len(word) >= 4 or max(word) >= "\u2e80"


def _folded(text: str) -> str:
    """Without case or accents."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(each for each in letters if unicodedata.category(each) not in ("Mn", "Cf"))

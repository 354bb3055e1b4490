"""Wording for what was assumed or skipped."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


def listing(names: Iterable[str], most: int = 3) -> str:
    names = [name[:80] for name in names]
    rest = f" and {len(names) - most:,} more" if len(names) > most + 1 else ""
    return ", ".join(names[:most] if rest else names) + rest


@dataclass
class Count:
    """How often something happened, and on which line first."""

    times: int = 0
    line: int = 0

    def add(self, lines: NDArray[Any]) -> None:
        if len(lines):
            self.line = min(self.line or int(lines.min()), int(lines.min()))
            self.times += len(lines)

    def sentence(self, wording: str) -> list[str]:
        """`wording` has `{n}` for the count and `{s}` for a plural's ending."""
        where = f"line {self.line}" if self.times == 1 else f"the first on line {self.line}"
        counted = wording.format(n=f"{self.times:,}", s="s" * (self.times != 1))
        return [f"{counted} ({where})."] if self.times else []

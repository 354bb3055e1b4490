"""Wording for what was assumed or skipped."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass
class Count:
    """A count of how often something happened, with the line of the first time."""

    times: int = 0
    line: int = 0

    def add(self, lines: NDArray[Any]) -> None:
        if len(lines):
            self.line = min(self.line or int(lines.min()), int(lines.min()))
            self.times += len(lines)

    def sentence(self, wording: str) -> list[str]:
        """`wording` has `{n}` for the count and `{s}` for a plural's ending."""
        where = f"line {self.line}" if self.times == 1 else f"the first on line {self.line}"
        counted = wording.format(n=f"{self.times:,}", s="" if self.times == 1 else "s")
        return [f"{counted} ({where})."] if self.times else []

"""Cutting a stream into lines."""

import re

_LONGEST = 1024
_END = re.compile(rb"[\r\n]")


class Lines:
    """A splitter that gives whole lines only, since the tail of `105.3` would pass for `5.3`.

    Unless the stream is known to begin `at_start` of a line, its first line is such a tail.
    """

    def __init__(self, *, at_start: bool = False) -> None:
        self._rest = b""
        self._is_whole = at_start

    def feed(self, data: bytes) -> list[str]:
        *ended, self._rest = _END.split(self._rest + data)
        lines = []
        for line in ended:
            if self._is_whole and 0 < len(line) <= _LONGEST:
                lines.append(_decoded(line))
            self._is_whole = True
        if len(self._rest) > _LONGEST:
            self._rest, self._is_whole = b"", False
        return lines


def _decoded(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")  # as in an older instrument's degree sign

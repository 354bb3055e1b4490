"""Lines of delimited text, cut into cells without a Python object for each."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Rows = slice | NDArray[Any]

_WIDEST = 64  # no number or timestamp is longer, even with padding
_NEWLINE, _QUOTE = ord("\n"), ord('"')
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"000000000")
_KEEP = np.tril(np.full((_WIDEST + 1, _WIDEST), 255, np.uint8), -1)
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_COMMON_SHAPES = 12


def folded(text: str) -> str:
    """Plain ASCII: accents dropped, and wide digits, dashes and spaces made ordinary."""
    return unicodedata.normalize("NFKD", text).translate(_DASHES).encode("ascii", "ignore").decode()


@dataclass(frozen=True)
class Column:
    """Cells as a matrix of ASCII bytes, one line each, padded with zeros."""

    matrix: NDArray[np.uint8]

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Column":
        cells = np.array([folded(text).encode() for text in texts], dtype=f"S{_WIDEST}")
        return cls(cells.view(np.uint8).reshape(len(texts), _WIDEST))

    def __len__(self) -> int:
        return len(self.matrix)

    def shapes(self) -> Iterator[tuple[str, Rows, "Column"]]:
        """The cells grouped by shape, which is their text with every digit made 0.

        A column has few shapes, so each is understood once and its digits are read as arrays.
        """
        digits = self.matrix - np.uint8(ord("0"))
        digits *= digits < 10
        words = (self.matrix - digits).view(np.uint64)
        for rows in _equal_rows(words):
            part = Column(self.matrix[rows])
            shape = part.matrix[0].tobytes().translate(_DIGITS_TO_ZERO)
            yield shape.decode().replace("\0", " ").lower(), rows, part

    def number(self, positions: Sequence[int]) -> Floats:
        """The whole number that the digits at these places spell."""
        total: NDArray[Any] = np.zeros(len(self), np.int32 if len(positions) <= 9 else np.float64)
        for position in positions:
            total *= 10
            total += self.matrix[:, position] & 15
        return total.astype(np.float64, copy=False)


def _equal_rows(words: NDArray[np.uint64]) -> Iterator[Rows]:
    left = np.arange(len(words))
    for attempt in range(_COMMON_SHAPES):
        if not len(left):
            return
        same = words[:, 0] == words[0, 0]
        for word in words.T[1:]:
            same &= word == word[0]
        if not attempt and same.all():
            yield slice(None)
            return
        yield left[same]
        left, words = left[~same], words[~same]
    groups: dict[bytes, list[int]] = {}
    for row, cell in zip(left.tolist(), words, strict=True):
        groups.setdefault(cell.tobytes(), []).append(row)
    yield from map(np.array, groups.values())


@dataclass(frozen=True)
class Cells:
    """Some rows of a table. Cell k lies between `edges[k]` and `edges[k + 1]` in `data`."""

    data: bytes
    edges: Indices
    first: Indices
    count: Indices
    line: Indices

    @classmethod
    def split(cls, text: str, separator: str, first_line: int = 1) -> "Cells":
        """`text` ends with a newline."""
        data = text.encode(errors="replace") + bytes(_WIDEST)
        codes = np.frombuffer(data, np.uint8)
        ends = np.flatnonzero((codes == ord(separator)) | (codes == _NEWLINE))
        newlines = None
        if b'"' in data:
            newlines = np.flatnonzero(codes == _NEWLINE)
            quotes = _quotes(data, newlines, separator)
            ends = ends[np.searchsorted(quotes, ends) % 2 == 0]
        edges = np.r_[-1, ends]
        bounds = np.r_[0, np.flatnonzero(codes[ends] == _NEWLINE) + 1]
        first = bounds[:-1]
        if newlines is None:
            line = np.arange(len(first))
        else:
            line = np.searchsorted(newlines, edges[first], side="right")
        return cls(data, edges, first, np.diff(bounds), line + first_line)

    def __len__(self) -> int:
        return len(self.first)

    def take(self, rows: Rows) -> "Cells":
        return replace(self, first=self.first[rows], count=self.count[rows], line=self.line[rows])

    def row(self, index: int) -> list[str]:
        edges = self.edges[self.first[index] :][: self.count[index] + 1].tolist()
        return [_text(self.data[edges[k] + 1 : edges[k + 1]]) for k in range(len(edges) - 1)]

    def blank(self) -> NDArray[np.bool_]:
        """A mask of the rows that hold nothing but separators, spaces and quotes."""
        codes = np.frombuffer(self.data, np.uint8)
        filled = (codes > 32) & (codes != _QUOTE)
        filled[self.edges[1:]] = False
        before = np.r_[0, np.cumsum(filled, dtype=np.int32)]
        ends = self.edges[self.first + self.count]
        return np.asarray(before[ends] == before[self.edges[self.first] + 1])

    def columns(self, *indices: int) -> Column:
        """These columns, one after another, to be read as numbers or timestamps."""
        starts, lengths = self._spans(indices)
        matrix = self._matrix(starts, lengths)
        width = matrix.shape[1]
        odd = lengths > width
        if matrix.max(initial=0) > 127:
            odd |= (matrix > 127).any(axis=1)
        for cell in np.flatnonzero(odd).tolist():
            given = _text(self.data[starts[cell] : starts[cell] + lengths[cell]])
            text = folded(given).encode() or (b"?" if given else b"")
            matrix[cell] = list((text if len(text) <= width else b"?").ljust(width, b"\0"))
        return Column(matrix)

    def texts(self, index: int) -> tuple[list[str], Indices]:
        """A column's distinct texts, and which of them each row has."""
        starts, lengths = self._spans([index])
        known = {b"": 0}
        which = np.zeros(len(self), np.intp)
        # Most rows repeat the one above, and need no looking up.
        words = self._matrix(starts, lengths).view(np.uint64)
        new = np.r_[True, (words[1:] != words[:-1]).any(axis=1)][: len(self)] | (lengths >= _WIDEST)
        filled = np.flatnonzero(new & (lengths > 0))
        spans = zip(starts[filled].tolist(), (starts + lengths)[filled].tolist(), strict=True)
        which[filled] = [known.setdefault(self.data[a:b], len(known)) for a, b in spans]
        return [_text(each) for each in known], which[new][np.cumsum(new) - 1]

    def _matrix(self, starts: Indices, lengths: Indices) -> NDArray[np.uint8]:
        width = max(8, min(-(-int(lengths.max(initial=0)) // 8) * 8, _WIDEST))
        windows = np.ndarray(len(self.data) - width + 1, f"V{width}", self.data, strides=(1,))
        matrix = windows[starts].view(np.uint8).reshape(-1, width)
        matrix &= np.take(_KEEP[:, :width], lengths, axis=0, mode="clip")
        return matrix

    def _spans(self, indices: Sequence[int]) -> tuple[Indices, Indices]:
        wanted = np.array(indices)[:, None]
        cell = self.first + np.minimum(wanted, self.count - 1)
        starts = self.edges[cell] + 1
        return starts.ravel(), ((self.edges[cell + 1] - starts) * (wanted < self.count)).ravel()


def _text(cell: bytes) -> str:
    text = cell.decode(errors="replace").replace("\0", "").strip()
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1].replace('""', '"').strip()
    return text


def _quotes(data: bytes, newlines: Indices, separator: str) -> Indices:
    """Where quoted cells open and close. Any other quote, such as an inch mark, is just text."""
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == _QUOTE)
    lines = np.searchsorted(newlines, quotes)
    before_opening = np.isin(codes[quotes[::2] - 1], [ord(separator), _NEWLINE, _QUOTE, 0])
    if before_opening.all() and np.array_equal(lines[::2], lines[1::2]):
        return quotes
    edge = re.escape(separator).encode() + b"\n"
    quoted = re.compile(rb'(?<![^%s]) {0,8}"(?:[^"]|""){0,4000}+" *+(?=[%s])' % (edge, edge))
    spans = [(match.start(), match.end() - 1) for match in quoted.finditer(data)]
    return np.array(spans, np.intp).ravel()

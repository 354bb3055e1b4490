"""Parsed rows kept on disk, so that a file of any length and order takes bounded memory."""

import tempfile
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from railnoised import InputError

Block = NDArray[Any]
"""Rows as a structured array, with a field `time`."""

_IN_MEMORY_BYTES = 8 * 2**20
_WINDOW_BYTES = 3 * 2**20
_INDEX_STEP = 256


class Spool:
    """A temporary file of rows, in blocks."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._dtype = np.dtype([])
        self._blocks: list[tuple[int, int]] = []  # each one's first row and its length
        self._index: list[NDArray[np.float64]] = []
        self._end = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def __len__(self) -> int:
        return sum(length for _, length in self._blocks)

    def __iter__(self) -> Iterator[Block]:
        return (self._read(*place) for place in self._blocks)

    def append(self, block: Block) -> None:
        if len(block):
            self._dtype = block.dtype
            self._write(self._end, block)
            self._blocks.append((self._end, len(block)))
            self._end += len(block)

    def rewrite(self, change: Callable[[Block], Block]) -> None:
        """Replace each block in turn by one that is no longer."""
        kept = []
        for first, length in self._blocks:
            if len(block := change(self._read(first, length))):
                self._write(first, block)
                kept.append((first, len(block)))
        self._blocks = kept

    def reverse(self) -> None:
        self.rewrite(lambda block: block[::-1])
        self._blocks.reverse()

    def sort(self, change: Callable[[Block], Block]) -> None:
        """Make a last change to each block, and prepare for `in_order`."""

        def sorted_and_indexed(block: Block) -> Block:
            if len(block := _in_order(change(block))):
                self._index.append(np.r_[block["time"][::_INDEX_STEP], block["time"][-1]])
            return block

        self.rewrite(sorted_and_indexed)

    def in_order(self) -> Iterator[Block]:
        """Every row by time. Rows with one timestamp keep their order and share a block."""
        if not self._index:
            return
        stride = max(_WINDOW_BYTES // self._dtype.itemsize // _INDEX_STEP, 8)
        cuts = np.unique(np.sort(np.concatenate(self._index))[::stride])
        firsts, lasts = np.array([(index[0], index[-1]) for index in self._index]).T
        for low, high in zip(cuts, np.r_[cuts[1:], np.inf], strict=True):
            touched = np.flatnonzero((firsts < high) & (lasts >= low)).tolist()
            parts = [_opaque(self._between(number, low, high)) for number in touched]
            yield _in_order(np.concatenate(parts).view(self._dtype))

    def _between(self, number: int, low: float, high: float) -> Block:
        first, length = self._blocks[number]
        start, stop = np.searchsorted(self._index[number], [low, high]) * _INDEX_STEP
        start = max(start - _INDEX_STEP, 0)
        rows = self._read(first + start, min(stop, length) - start)
        return rows[slice(*np.searchsorted(rows["time"], [low, high]))]

    def _read(self, first: int, length: int) -> Block:
        block = np.empty(length, self._dtype)
        self._file.seek(first * self._dtype.itemsize)
        self._file.readinto(block.view(np.uint8).data)
        return block

    def _write(self, first: int, block: Block) -> None:
        try:
            self._file.seek(first * self._dtype.itemsize)
            self._file.write(np.ascontiguousarray(_opaque(block)).view(np.uint8).data)
        except OSError as error:
            raise InputError(
                f"The file's rows cannot be kept in {tempfile.gettempdir()} ({error.strerror}); "
                "make room there, or point TMPDIR at a larger folder."
            ) from None


def picked(block: Block, rows: NDArray[Any]) -> Block:
    """The rows that a mask or indices pick."""
    return block if rows.dtype == bool and rows.all() else _opaque(block)[rows].view(block.dtype)


def _opaque(block: Block) -> Block:
    # numpy copies whole rows many times faster than it copies them field by field.
    return block.view(f"V{block.dtype.itemsize}")


def _in_order(block: Block) -> Block:
    time = block["time"]
    return block if (time[1:] >= time[:-1]).all() else picked(block, time.argsort(kind="stable"))

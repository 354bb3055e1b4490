"""Recursive filters run as matrix products, which BLAS does many times faster than a loop.

A row holds a block of samples and the filter's state at the block's start. The outputs are then
the rows times one matrix, so only the states have to be found in order: first those that begin
each group of blocks, and from them the rest, in all groups at once.

Single precision is twice as fast, and its noise lies 120 dB under the signal.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from railnoised.acoustics.dsp.state_space import Matrix, System

Samples = NDArray[np.floating[Any]]

_BLOCK = 32
_GROUP = 4
_EPSILON = float(np.finfo(np.float32).eps)


class BlockFilter:
    """A system unrolled over a block. It holds no state, so channels can share it."""

    def __init__(self, system: System) -> None:
        order = len(system.b)
        # advance[n] takes a block's samples and state to the state n samples on.
        advance = np.zeros((_BLOCK + 1, order, _BLOCK + order))
        advance[0, :, _BLOCK:] = np.eye(order)
        for sample in range(_BLOCK):
            advance[sample + 1] = system.a @ advance[sample]
            advance[sample + 1, :, sample] = system.b
        outputs = (system.c @ advance[:_BLOCK]).transpose(1, 2, 0)
        outputs[:, np.arange(_BLOCK), np.arange(_BLOCK)] = system.d[:, None]
        # An output need not be multiplied by the states of the filters that come after it.
        self._outputs = [
            _single(each[: np.flatnonzero(each.any(axis=1))[-1] + 1]) for each in outputs
        ]
        self._halved = [self._outputs[-1][:, phase::2].copy() for phase in (0, 1)]
        self._advance = _single(advance.transpose(0, 2, 1))

        drive, decay = np.split(advance[_BLOCK].T, [_BLOCK])
        ages = reversed(range(_GROUP))
        self._drive = _single(np.vstack([drive @ np.linalg.matrix_power(decay, n) for n in ages]))
        # What is left of a state after 1, 2, 4, ... groups, until that is lost in rounding.
        self._decays = []
        decay = np.linalg.matrix_power(decay, _GROUP)
        while np.abs(decay).max() > _EPSILON:
            self._decays.append(_single(decay))
            decay = decay @ decay

    def at_rest(self) -> Samples:
        """The state to begin with."""
        return np.zeros(self._advance.shape[2], np.float32)

    def rows(self, samples: Samples, state: Samples) -> Samples:
        """The blocks beside their states. `state` is moved on to the end of the samples."""
        groups = len(samples) // (_GROUP * _BLOCK)
        starts = np.empty((groups + 1, len(state)), np.float32)
        starts[0] = state
        whole = samples[: groups * _GROUP * _BLOCK].reshape(groups, _GROUP * _BLOCK)
        np.matmul(whole, self._drive, out=starts[1:])
        # A doubling scan: after each step, a group's state has heard twice as many earlier ones.
        for step, decay in enumerate(self._decays[: groups.bit_length()]):
            starts[1 << step :] += starts[: -(1 << step)] @ decay

        blocks, rest = divmod(len(samples), _BLOCK)
        rows = np.empty((len(starts) * _GROUP, _BLOCK + len(state)), np.float32)
        rows[:blocks, :_BLOCK] = samples[: blocks * _BLOCK].reshape(blocks, _BLOCK)
        rows[blocks:] = 0
        rows[blocks, :rest] = samples[blocks * _BLOCK :]
        rows[::_GROUP, _BLOCK:] = starts
        for n in range(1, _GROUP):
            np.matmul(rows[n - 1 :: _GROUP], self._advance[_BLOCK], out=rows[n::_GROUP, _BLOCK:])
        state[:] = rows[blocks] @ self._advance[rest]
        return rows

    def output(self, rows: Samples, number: int, count: int) -> Samples:
        """One output for the `count` samples in these rows."""
        return _product(rows, self._outputs[number])[:count]

    def halved(self, rows: Samples, first: int, count: int) -> Samples:
        """Every other sample of the last output, beginning with sample 0 or 1."""
        return _product(rows, self._halved[first])[: (count + 1 - first) // 2]


def _product(rows: Samples, matrix: Samples) -> Samples:
    return (rows[:, : len(matrix)] @ matrix).ravel()


def _single(matrix: Matrix) -> Samples:
    # Products of tiny numbers are subnormal, which many processors do a hundred times slower.
    return np.ascontiguousarray(np.where(np.abs(matrix) < _EPSILON**2, 0, matrix), np.float32)

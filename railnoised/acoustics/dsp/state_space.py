"""Digital filters in state-space form, and ways to join them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Matrix = NDArray[np.float64]


@dataclass(frozen=True)
class System:
    """A filter with one input x and several outputs: y = c s + d x, and next s = a s + b x."""

    a: Matrix
    b: Matrix
    c: Matrix
    d: Matrix

    @classmethod
    def high_pass(cls, pole: float) -> "System":
        """(z - 1) / (z - pole)."""
        return cls(np.array([[pole]]), np.array([1 - pole]), -np.ones((1, 1)), np.ones(1))

    @classmethod
    def low_pass(cls, pole: float) -> "System":
        """z / (z - pole)."""
        return cls(np.array([[pole]]), np.array([pole]), np.ones((1, 1)), np.ones(1))

    @classmethod
    def taps(cls, weights: Matrix) -> "System":
        """A finite impulse response."""
        order = len(weights) - 1
        return cls(np.eye(order, k=-1), np.eye(order)[0], weights[None, 1:], weights[:1])

    @classmethod
    def resonators(cls, zeros: ArrayLike, poles: ArrayLike) -> "System":
        """A filter by its partial fractions, a form that stays accurate in single precision.

        `poles` has one of each conjugate pair; `zeros` has all, so twice as many.
        """
        upper = np.asarray(poles, dtype=np.complex128)
        a, c = np.zeros((2 * len(upper), 2 * len(upper))), np.zeros((1, 2 * len(upper)))
        for index, pole in enumerate(upper):
            others = np.delete(np.r_[upper, upper.conj()], index)
            residue = np.prod(pole - np.asarray(zeros)) / np.prod(pole - others)
            pair = slice(2 * index, 2 * index + 2)
            a[pair, pair] = [[pole.real, -pole.imag], [pole.imag, pole.real]]
            c[0, pair] = [2 * residue.real, -2 * residue.imag]
        return cls(a, np.tile([1.0, 0.0], len(upper)), c, np.ones(1))

    @classmethod
    def side_by_side(cls, systems: Sequence["System"]) -> "System":
        """Filters that share their input, with their outputs in order."""
        b, d = (np.concatenate([getattr(each, part) for each in systems]) for part in "bd")
        a, c = np.zeros((len(b), len(b))), np.zeros((len(d), len(b)))
        state = output = 0
        for each in systems:
            states = slice(state, state := state + len(each.b))
            a[states, states] = each.a
            c[output : (output := output + len(each.d)), states] = each.c
        return cls(a, b, c, d)

    def then(self, other: "System", *, keep: bool = False) -> "System":
        """Feed the last output to another filter. With `keep`, it also remains an output."""
        both = System.side_by_side([self, other])
        states, outputs = len(self.b), len(self.d)
        both.a[states:, :states] = np.outer(other.b, self.c[-1])
        both.c[outputs:, :states] = np.outer(other.d, self.c[-1])
        both.b[states:] *= self.d[-1]
        both.d[outputs:] *= self.d[-1]
        rows = np.arange(len(both.d)) != (-1 if keep else outputs - 1)
        return System(both.a, both.b, both.c[rows], both.d[rows])

    def response(self, cycles_per_sample: float) -> NDArray[np.complex128]:
        """Each output's complex gain at one frequency."""
        z = np.exp(2j * np.pi * cycles_per_sample)
        states = np.linalg.solve(z * np.eye(len(self.b)) - self.a, self.b)
        return np.asarray(self.c @ states + self.d)

    def normalized(self, cycles_per_sample: float) -> "System":
        """The same with a gain of one at this frequency."""
        gain = np.abs(self.response(cycles_per_sample))
        return System(self.a, self.b, self.c / gain[:, None], self.d / gain)

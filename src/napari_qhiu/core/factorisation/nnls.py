"""Exact non-negative least squares for many right-hand sides, on the normal equations."""

import numpy as np

from ..arrays import Array
from .pivoting import GRAM, INVERSE, active_set, pivot, pivot_by_table, prepare

# Limits on the largest diagonal entry of the inverse of the unit-diagonal Gram matrix.
INVERSE_IS_ACCURATE = 1e5
PIVOTING_IS_SAFE = 1e10
# Up to this many components, a table for every passive set fits the processor's cache.
TABLE_COMPONENTS = 12


class Solver:
    """Minimises x·gram·x / 2 - b·x over x >= 0, for one Gram matrix and many b. For one thread."""

    def __init__(self, gram: Array) -> None:
        k = len(gram)
        self.matrices, self.scale = np.empty((2, k, k)), np.empty(k)
        self.condition = prepare(np.ascontiguousarray(gram), self.matrices, self.scale)
        self.by_table = k <= TABLE_COMPONENTS and self.condition < INVERSE_IS_ACCURATE
        if self.by_table:
            self.tables, self.slots = np.empty((2**k, k, k)), np.full(2**k + 1, -1, np.int32)
            self.tables[0], self.slots[0], self.slots[-1] = self.matrices[GRAM], 0, 1

    def solve(self, right_sides: Array, passive: Array | None = None) -> Array:
        """Return x for each row b. `passive` holds a bit a variable, and is updated for the next call."""
        b = np.ascontiguousarray(right_sides, dtype=float)
        x, unsolved = np.empty_like(b), np.ones(len(b), bool)
        passive = all_passive(len(b)) if passive is None else passive
        work = np.empty((2, b.shape[1]))
        if self.by_table and not pivot_by_table(
            self.tables, self.slots, self.scale, b, x, passive, unsolved, work
        ):
            return x
        b, unsolved[:] = b * self.scale, True
        use_inverse = self.condition < INVERSE_IS_ACCURATE
        if use_inverse:
            np.matmul(b, self.matrices[INVERSE], out=x)
        if self.condition > PIVOTING_IS_SAFE or pivot(self.matrices, use_inverse, b, x, passive, unsolved):
            active_set(self.matrices, b, x, unsolved)
        x *= self.scale
        return x


def solve(gram: Array, right_sides: Array, passive: Array | None = None) -> Array:
    return Solver(gram).solve(right_sides, passive)


def all_passive(rows: int) -> Array:
    """Return a start for the solver: every variable of every row is taken to be positive."""
    return np.full(rows, -1, np.int64)

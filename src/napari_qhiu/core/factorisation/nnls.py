"""Exact non-negative least squares for many right-hand sides, on the normal equations.

Block principal pivoting (Júdice and Pires) does the work, starting from each row's last passive set.
Lawson and Hanson's slower active-set method takes over where the components are collinear.
"""

import numpy as np

from ..arrays import Array
from ..compiled import kernel

# Limits on the largest diagonal entry of the inverse of the unit-diagonal Gram matrix.
INVERSE_IS_ACCURATE = 1e5
PIVOTING_IS_SAFE = 1e10
SMALLEST_PIVOT = 1e-14
# A gradient this small, relative to the right-hand side, counts as zero.
ROUNDING = 1e-13


def all_passive(rows: int) -> Array:
    """Return a start for `Solver.solve`: every variable of every row is taken to be positive."""
    return np.full(rows, -1, np.int64)


class Solver:
    """Minimises x·A·x / 2 - b·x over x >= 0, for one Gram matrix A and many b."""

    def __init__(self, gram: Array) -> None:
        diagonal = np.diag(gram)
        alive = diagonal > 0
        self.scale = alive / np.sqrt(np.where(alive, diagonal, 1))
        self.gram = gram * self.scale * self.scale[:, None] + np.diag(~alive)
        values, vectors = np.linalg.eigh(self.gram)
        self.inverse = (vectors / np.maximum(values, SMALLEST_PIVOT)) @ vectors.T
        self.condition = float(self.inverse.diagonal().max())

    def solve(self, right_sides: Array, passive: Array | None = None) -> Array:
        """Return x for each row b. `passive` holds a bit a variable, and is updated for the next call."""
        b = np.multiply(right_sides, self.scale, dtype=float, order="C")
        passive = all_passive(len(b)) if passive is None else passive
        x = b @ self.inverse
        if self.condition < PIVOTING_IS_SAFE:
            unsolved = np.zeros(len(b), bool)
            failures = _pivot(
                self.gram, self.inverse, self.condition < INVERSE_IS_ACCURATE, b, x, passive, unsolved
            )
            if failures:
                _active_set(self.gram, b, x, unsolved)
        else:
            _active_set(self.gram, b, x, np.ones(len(b), bool))
        x *= self.scale
        return x


@kernel
def _solve_subset(matrix: Array, index: Array, size: int, values: Array, work: Array) -> bool:
    """Solve matrix[index, index] z = values in place, by LDL'. Return False if it is singular."""
    n = np.uint64(size)
    for i in range(n):
        source = index[i]
        for j in range(i):
            total = matrix[source, index[j]]
            for m in range(j):
                total -= work[m, i] * work[j, m]
            work[j, i] = total  # the upper triangle holds L D, the lower L, the diagonal 1 / D
            work[i, j] = total * work[j, j]
        pivot, value = matrix[source, source], values[i]
        for m in range(i):
            pivot -= work[m, i] * work[i, m]
            value -= work[i, m] * values[m]
        if not pivot > SMALLEST_PIVOT:
            return False
        work[i, i] = 1.0 / pivot
        values[i] = value
    for i in range(n):
        values[i] *= work[i, i]
    for step in range(n):
        last = np.uint64(size - 1 - np.int64(step))
        for m in range(last):
            values[m] -= work[last, m] * values[last]
    return True


@kernel
def _pivot(
    gram: Array, inverse: Array, use_inverse: bool, b: Array, x: Array, passive: Array, unsolved: Array
) -> int:
    """On entry x is the unconstrained solution.

    A row with few zeros is solved for its Lagrange multipliers through the inverse, and any other
    for its positive variables, so that no system is larger than half the components.
    """
    k = len(gram)
    free, zero = np.empty(k + 1, np.uint32), np.empty(k + 1, np.uint32)
    values, other, work = np.empty(k), np.empty(k), np.empty((k, k))
    failures = 0
    for row in range(len(b)):
        largest = 0.0
        for i in range(k):
            largest = max(largest, abs(b[row, i]))
        noise = ROUNDING * largest
        bits, fewest, chances = passive[row] & ((1 << k) - 1), k + 1, 3
        solved = False
        for _ in range(10 * k + 10):
            n_free = n_zero = np.uint64(0)
            for i in range(k):
                free[n_free] = zero[n_zero] = i
                bit = np.uint64(bits >> i & 1)
                n_free += bit
                n_zero += np.uint64(1) - bit
            dual = use_inverse and n_zero < n_free
            matrix, index, size = (inverse, zero, n_zero) if dual else (gram, free, n_free)
            for i in range(size):
                values[i] = -x[row, index[i]] if dual else b[row, index[i]]
            if not _solve_subset(matrix, index, np.int64(size), values, work):
                break
            # `other` becomes the variable where it is free, and the gradient where it is zero.
            for i in range(k):
                other[i] = x[row, i] if dual else -b[row, i]
            for j in range(size):
                source, value = index[j], values[j]
                for i in range(k):
                    other[i] += matrix[source, i] * value
            for j in range(size):
                other[index[j]] = values[j]
            wrong = count = last = 0
            for i in range(k):
                bad = np.int64(other[i] < (0.0 if bits >> i & 1 else -noise))
                wrong |= bad << i
                count += bad
                last = max(last, bad << i)
            if count == 0:
                solved = True
                break
            if count < fewest:
                fewest, chances = count, 3
            elif chances > 0:
                chances -= 1
            else:
                wrong = last  # Murty's rule, one variable at a time, cannot cycle
            bits ^= wrong
        for i in range(k):
            x[row, i] = other[i] if bits >> i & 1 else 0.0
        passive[row] = bits
        unsolved[row] = not solved
        failures += not solved
    return failures


@kernel
def _active_set(gram: Array, b: Array, x: Array, unsolved: Array) -> None:
    k = len(gram)
    index, values, work = np.empty(k + 1, np.uint32), np.empty(k), np.empty((k, k))
    for row in range(len(b)):
        if not unsolved[row]:
            continue
        solution, largest = x[row], 0.0
        for i in range(k):
            solution[i] = 0.0
            largest = max(largest, abs(b[row, i]))
        size = refused = 0
        for _ in range(30 * k):
            best, steepest = -1, ROUNDING * largest
            for i in range(k):
                descent = b[row, i]
                for j in range(k):
                    descent -= gram[i, j] * solution[j]
                if solution[i] == 0 and not refused >> i & 1 and descent > steepest:
                    best, steepest = i, descent
            if best < 0:
                break
            index[size] = best
            size += 1
            while True:
                for i in range(size):
                    values[i] = b[row, index[i]]
                regular = _solve_subset(gram, index, size, values, work)
                if size and solution[index[size - 1]] == 0 and not (regular and values[size - 1] > 0):
                    refused |= 1 << best  # it lies in the span of the others
                    size -= 1
                    break
                refused = 0
                step, blocking = 1.0, -1
                for i in range(size):
                    if values[i] <= 0 and solution[index[i]] <= step * (solution[index[i]] - values[i]):
                        step, blocking = solution[index[i]] / (solution[index[i]] - values[i]), i
                kept = 0
                for i in range(size):
                    variable = index[i]
                    solution[variable] += step * (values[i] - solution[variable])
                    if i == blocking or solution[variable] <= 0:
                        solution[variable] = 0.0
                    else:
                        index[kept] = variable
                        kept += 1
                size = kept
                if blocking < 0:
                    break

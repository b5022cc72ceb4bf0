"""Exact non-negative least squares for many right-hand sides, on the normal equations.

Block principal pivoting (Júdice and Pires) starts from each row's last passive set. Lawson and Hanson's
slower active-set method takes over where the components are collinear. The compiled loops work on a
Gram matrix with a unit diagonal.
"""

import numpy as np

from ...arrays import Array
from ...compiled import kernel, small_kernel, unsigned

# A smaller pivot is rounding error: the variable depends on the others.
SMALLEST_PIVOT = 1e-14
# A gradient this small, relative to the right-hand side, counts as zero.
ROUNDING = 1e-13
GRAM, INVERSE = 0, 1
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


@kernel
def prepare(gram: Array, matrices: Array, scale: Array) -> float:
    """Scale the Gram matrix to a unit diagonal and invert it. Return the inverse's largest entry."""
    k = len(gram)
    inverse = matrices[INVERSE]
    for i in range(k):
        scale[i] = 1 / np.sqrt(gram[i, i]) if gram[i, i] > 0 else 0.0
    for i in range(k):
        for j in range(k):
            matrices[GRAM, i, j] = inverse[i, j] = 1.0 if i == j else gram[i, j] * scale[i] * scale[j]
    for p in range(k):
        pivot, inverse[p, p] = inverse[p, p], 1.0
        if not pivot > SMALLEST_PIVOT:
            return np.inf
        for j in range(k):
            inverse[p, j] /= pivot
        for i in range(k):
            if i != p:
                factor, inverse[i, p] = inverse[i, p], 0.0
                for j in range(k):
                    inverse[i, j] -= factor * inverse[p, j]
    largest = 0.0
    for i in range(k):
        largest = max(largest, inverse[i, i])
    return largest


@small_kernel
def pivot_by_table(
    tables: Array,
    slots: Array,
    scale: Array,
    b: Array,
    x: Array,
    passive: Array,
    unsolved: Array,
    work: Array,
) -> int:
    """Solve with one product a trial, for few components. Return how many rows stay unsolved.

    `tables[slots[bits]]` is the Gram matrix swept on the variables in `bits`, made when first needed.
    The last slot counts the tables. Here b and x are unscaled.
    """
    k = b.shape[1]
    failures = 0
    for row in range(len(b)):
        noise = 0.0
        for i in range(k):
            work[0, i] = b[row, i] * scale[i]
            noise += ROUNDING * abs(work[0, i])
        bits, fewest, chances = passive[row] & ((1 << k) - 1), k + 1, 3
        wrong = 1
        for _ in range(10 * k + 10):
            if slots[unsigned(bits)] < 0:
                _add_table(tables, slots, bits)
            slot = unsigned(slots[unsigned(bits)])
            for i in range(k):
                work[1, i] = work[0, i] * (bits >> i & 1)
            wrong = count = 0
            for i in range(k):
                total = 0.0
                for j in range(k):
                    total += tables[slot, i, j] * work[1, j]
                free = bits >> i & 1
                x[row, i] = (0.0 - total * free) * scale[i]
                bad = int(total > 0 if free else total - work[0, i] < -noise)
                wrong |= bad << i
                count += bad
            if count == 0:
                break
            wrong, fewest, chances = _exchange(wrong, count, fewest, chances)
            bits ^= wrong
        passive[row] = bits
        unsolved[row] = wrong != 0
        failures += wrong != 0
    return failures


@small_kernel
def _add_table(tables: Array, slots: Array, bits: int) -> None:
    """Sweep in the variables from the last down, reusing every table that is on the way."""
    k, done = tables.shape[1], 0
    for p in range(k - 1, -1, -1):
        old, done = unsigned(slots[done]), done | bits & 1 << p
        if slots[done] >= 0:
            continue
        new, column = unsigned(slots[-1]), unsigned(p)
        slots[done] = new
        slots[-1] += 1
        inverse = 1 / tables[old, column, column]
        for i in range(k):
            factor = tables[old, i, column] * inverse
            for j in range(k):
                tables[new, i, j] = tables[old, i, j] - factor * tables[old, column, j]
        for i in range(k):
            tables[new, i, column] = tables[new, column, i] = tables[old, i, column] * inverse
        tables[new, column, column] = -inverse


@small_kernel
def _exchange(wrong: int, count: int, fewest: int, chances: int) -> tuple[int, int, int]:
    """Return which variables change sides: all that are wrong, as long as that makes progress."""
    if count < fewest:
        return wrong, count, 3
    if chances > 0:
        return wrong, fewest, chances - 1
    return wrong & -wrong, fewest, 0  # Murty's rule, one variable at a time, cannot cycle


@small_kernel
def _solve_subset(matrices: Array, which: int, index: Array, size: int, values: Array, work: Array) -> bool:
    """Solve the system on the rows and columns `index[which]` in place, by LDL'. False if it is singular."""
    n = size
    for i in range(n):
        source = index[which, i]
        pivot, value = matrices[which, source, source], values[i]
        for j in range(i):
            total = matrices[which, source, index[which, j]]
            for m in range(j):
                total -= work[m, i] * work[j, m]
            work[j, i] = total  # the upper triangle holds L D, the lower L, the diagonal 1 / D
            work[i, j] = lower = total * work[j, j]
            pivot -= total * lower
            value -= lower * values[j]
        if not pivot > SMALLEST_PIVOT:
            return False
        work[i, i] = 1.0 / pivot
        values[i] = value
    for i in range(n):
        values[i] *= work[i, i]
    for step in range(n):
        last = n - step - unsigned(1)
        for m in range(last):
            values[m] -= work[last, m] * values[last]
    return True


def pivot(matrices: Array, use_inverse: bool, b: Array, x: Array, passive: Array, unsolved: Array) -> int:
    k = b.shape[1]
    index, work = np.empty((2, k + 1), np.uint32), np.empty((k, k))
    return _pivot_rows(matrices, use_inverse, b, x, passive, unsolved, index, np.empty(k), np.empty(k), work)


@small_kernel
def _pivot_rows(
    matrices: Array,
    use_inverse: bool,
    b: Array,
    x: Array,
    passive: Array,
    unsolved: Array,
    index: Array,
    values: Array,
    other: Array,
    work: Array,
) -> int:
    """Return how many rows stay unsolved. With `use_inverse`, x holds the unconstrained solution on entry.

    A row with few zeros is solved for its Lagrange multipliers through the inverse, and any other
    for its positive variables, so that no system is larger than half the components.
    """
    k = b.shape[1]
    failures = 0
    for row in range(len(b)):
        noise = 0.0
        for i in range(k):
            noise += ROUNDING * abs(b[row, i])
        bits, fewest, chances = passive[row] & ((1 << k) - 1), k + 1, 3
        for _ in range(10 * k + 10):
            n_free = n_zero = unsigned(0)
            for i in range(k):
                index[GRAM, n_free] = index[INVERSE, n_zero] = i
                n_free += unsigned(bits >> i & 1)
                n_zero += unsigned(~bits >> i & 1)
            dual = use_inverse and n_zero < n_free
            which, size = unsigned(dual), n_zero if dual else n_free
            for i in range(k):
                other[i] = x[row, i] if dual else -b[row, i]
            for j in range(size):
                values[j] = -other[index[which, j]]
            if not _solve_subset(matrices, which, index, size, values, work):
                break
            # `other` becomes the variable where it is free, and the gradient where it is zero.
            for j in range(size):
                source, value = index[which, j], values[j]
                for i in range(k):
                    other[i] += matrices[which, source, i] * value
            for j in range(size):
                other[index[which, j]] = values[j]
            wrong = count = 0
            for i in range(k):
                bad = int(other[i] < noise * ((bits >> i & 1) - 1))
                wrong |= bad << i
                count += bad
            if count == 0:
                unsolved[row] = False
                break
            wrong, fewest, chances = _exchange(wrong, count, fewest, chances)
            bits ^= wrong
        for i in range(k):
            x[row, i] = other[i] if bits >> i & 1 else 0.0
        passive[row] = bits
        failures += unsolved[row]
    return failures


@kernel
def active_set(matrices: Array, b: Array, x: Array, unsolved: Array) -> None:
    gram, k = matrices[GRAM], b.shape[1]
    indices, values, work = np.empty((1, k + 1), np.uint32), np.empty(k), np.empty((k, k))
    index = indices[GRAM]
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
                regular = _solve_subset(matrices, unsigned(GRAM), indices, unsigned(size), values, work)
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

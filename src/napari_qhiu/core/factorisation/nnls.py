"""Exact non-negative least squares for many right-hand sides, on the normal equations.

Block principal pivoting (Júdice and Pires) does the work, starting from each row's last passive set.
Lawson and Hanson's slower active-set method takes over where the components are collinear.
"""

import numpy as np

from ..arrays import Array
from ..compiled import kernel, small_kernel, unsigned

# Limits on the largest diagonal entry of the inverse of the unit-diagonal Gram matrix.
INVERSE_IS_ACCURATE = 1e5
PIVOTING_IS_SAFE = 1e10
SMALLEST_PIVOT = 1e-14
# A gradient this small, relative to the right-hand side, counts as zero.
ROUNDING = 1e-13
GRAM, INVERSE = 0, 1


def all_passive(rows: int) -> Array:
    """Return a start for `solve`: every variable of every row is taken to be positive."""
    return np.full(rows, -1, np.int64)


def solve(gram: Array, right_sides: Array, passive: Array | None = None) -> Array:
    """For each row b, return the x >= 0 that minimises x·gram·x / 2 - b·x.

    `passive` holds a bit a variable for each row, and is updated for the next call.
    """
    b = np.array(right_sides, dtype=float, order="C")
    x = np.empty_like(b)
    matrices, scale = np.empty((2, *gram.shape)), np.empty(len(gram))
    condition = _prepare(np.ascontiguousarray(gram), matrices, scale)
    b *= scale
    passive = all_passive(len(b)) if passive is None else passive
    unsolved = np.ones(len(b), bool)
    if condition < INVERSE_IS_ACCURATE:
        np.matmul(b, matrices[INVERSE], out=x)
    if condition > PIVOTING_IS_SAFE or _pivot(
        matrices, condition < INVERSE_IS_ACCURATE, b, x, passive, unsolved
    ):
        _active_set(matrices, b, x, unsolved)
    x *= scale
    return x


@kernel
def _prepare(gram: Array, matrices: Array, scale: Array) -> float:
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


def _pivot(matrices: Array, use_inverse: bool, b: Array, x: Array, passive: Array, unsolved: Array) -> int:
    k = b.shape[1]
    return _pivot_rows(
        matrices,
        use_inverse,
        b,
        x,
        passive,
        unsolved,
        np.empty((2, k + 1), np.uint32),
        *np.empty((2, k)),
        np.empty((k, k)),
    )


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
                bad = np.int64(other[i] < noise * ((bits >> i & 1) - 1))
                wrong |= bad << i
                count += bad
            if count == 0:
                unsolved[row] = False
                break
            if count < fewest:
                fewest, chances = count, 3
            elif chances > 0:
                chances -= 1
            else:
                wrong &= -wrong  # Murty's rule, one variable at a time, cannot cycle
            bits ^= wrong
        for i in range(k):
            x[row, i] = other[i] if bits >> i & 1 else 0.0
        passive[row] = bits
        failures += unsolved[row]
    return failures


@kernel
def _active_set(matrices: Array, b: Array, x: Array, unsolved: Array) -> None:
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

"""Alternating exact non-negative least squares on a sketch, with extrapolation.

Spectra are kept at unit length. The first `n_known` of them never change.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Event

import numpy as np

from ...arrays import Array, unit_rows
from ...compiled import kernel
from .nnls import all_passive, solve
from .sample import Sketch

# Squared relative errors this small are rounding.
EXACT = 1e-15
# An extrapolated step can gain little by chance, so it takes this many small gains in a row to stop.
CALM_ITERATIONS = 3
# After so many replacements a dead component is left dead: the data hold nothing for it.
REVIVALS = 20
# The step beyond each iterate grows while it pays, under a ceiling that recovers more slowly.
FIRST_MOMENTUM, MOMENTUM_GAIN, CEILING_GAIN, MOMENTUM_CUT = 0.5, 1.1, 1.05, 1.5


@dataclass(frozen=True)
class Limits:
    max_iterations: int
    tolerance: float
    deadline: float = np.inf
    """On the clock of `time.monotonic`."""
    stop: Event = field(default_factory=Event)

    @property
    def out_of_time(self) -> bool:
        return self.stop.is_set() or time.monotonic() > self.deadline

    @contextmanager
    def stopping_on_error(self) -> Iterator[None]:
        """When the caller cancels, end the descents that still run on other threads."""
        try:
            yield
        except BaseException:
            self.stop.set()
            raise


@dataclass(frozen=True, eq=False)
class Descent:
    spectra: Array
    squared_errors: list[float]
    converged: bool


@dataclass(frozen=True, eq=False)
class Point:
    """Spectra, with the concentrations that are best for them."""

    spectra: Array
    amounts: Array
    objective: float


def best_spectra(
    gram: Array, products: Array, spectra: Array, n_known: int, passive: Array | None = None
) -> Array:
    """Return the best spectra for concentrations C, given C'C and C'X. A dead component keeps its own."""
    right_sides = products[n_known:]
    if n_known:
        right_sides = right_sides - gram[n_known:, :n_known] @ spectra[:n_known]
    best = spectra.copy()
    _put_living(solve(gram[n_known:, n_known:], right_sides.T, passive), best[n_known:])
    return best


@kernel
def _put_living(columns: Array, rows: Array) -> None:
    for i in range(len(rows)):
        total = 0.0
        for j in range(len(columns)):
            total += columns[j, i]
        if total > 0:
            for j in range(len(columns)):
                rows[i, j] = columns[j, i]


@kernel
def _extrapolate(plain: Array, earlier: Array, momentum: float, n_known: int, leap: Array) -> None:
    """Bring `plain` to unit length, and fill `leap` with a non-negative step beyond it, likewise."""
    for i in range(n_known, len(plain)):
        squares = 0.0
        for j in range(plain.shape[1]):
            squares += plain[i, j] ** 2
        scale, squares = 1 / np.sqrt(squares), 0.0
        for j in range(plain.shape[1]):
            plain[i, j] *= scale
            value = plain[i, j] + momentum * (plain[i, j] - earlier[i, j])
            leap[i, j] = value = value if value > 0 else 0.0
            squares += value**2
        scale = 1 / np.sqrt(squares)
        for j in range(plain.shape[1]):
            leap[i, j] *= scale


class Problem:
    """Minimises |X - C S|² - 2 <pull, S> over a sketch X.

    The pull is zero, or the gradient of the whole matrix less that of the sketch. With it, spectra
    that are best for the sketch are best for the whole.
    """

    def __init__(self, sketch: Sketch, n_known: int) -> None:
        self.sketch, self.n_known = sketch, n_known
        self.pull: Array | None = None
        self._pulled_from = 0.0
        self._pixel_sets = all_passive(len(sketch.scores))
        self._band_sets = all_passive(sketch.basis.shape[1])

    def at(self, spectra: Array) -> Point:
        right_sides = self.sketch.scores @ (self.sketch.basis @ spectra.T)
        amounts = solve(spectra @ spectra.T, right_sides, self._pixel_sets)
        objective = 1 - float(np.vdot(amounts, right_sides))
        if self.pull is not None:
            objective -= 2 * (float(np.vdot(self.pull, spectra)) - self._pulled_from)
        return Point(spectra, amounts, objective)

    def sums(self, point: Point) -> tuple[Array, Array]:
        """Return C'C and C'X."""
        return point.amounts.T @ point.amounts, (point.amounts.T @ self.sketch.scores) @ self.sketch.basis

    def pull_towards(self, spectra: Array, descent: Array) -> None:
        """Make the sketch's C'(X - C S) at these spectra equal `descent`, which is that of the whole."""
        self.pull = None
        gram, products = self.sums(self.at(spectra))
        self.pull = (descent - (products - gram @ spectra)) * (np.diag(gram) > 0)[:, None]
        self._pulled_from = float(np.vdot(self.pull, spectra))

    def descend(self, spectra: Array, limits: Limits) -> Descent:
        point = self.at(np.ascontiguousarray(unit_rows(spectra)))
        errors, plain = [point.objective], point.spectra
        momentum, ceiling, calm, revivals = FIRST_MOMENTUM, 1.0, 0, 0
        while self.n_known < len(spectra) and calm < CALM_ITERATIONS and point.objective > EXACT:
            if len(errors) > limits.max_iterations or limits.out_of_time:
                return Descent(point.spectra, errors, False)
            gram, products = self.sums(point)
            dead = self.n_known + np.flatnonzero(np.diag(gram)[self.n_known :] == 0)
            if dead.size and revivals < REVIVALS and self.pull is None:
                revivals += 1
                point = self.at(self.replaced(point, int(dead[0])))
                plain = point.spectra
                continue
            if self.pull is not None:
                products += self.pull
            earlier, plain = plain, best_spectra(gram, products, point.spectra, self.n_known, self._band_sets)
            leap = plain.copy()
            _extrapolate(plain, earlier, momentum, self.n_known, leap)
            new = self.at(leap)
            if new.objective < point.objective:
                momentum, ceiling = min(ceiling, momentum * MOMENTUM_GAIN), min(1.0, ceiling * CEILING_GAIN)
            else:
                momentum, ceiling = momentum / MOMENTUM_CUT, momentum
                new = self.at(plain)
            gain = point.objective - new.objective
            calm = calm + 1 if gain <= 2 * limits.tolerance * point.objective + EXACT else 0
            if gain < 0:
                break
            point = new
            errors.append(point.objective)
        return Descent(point.spectra, errors, True)

    def residual(self, point: Point) -> Array:
        return self.sketch.scores - point.amounts @ (point.spectra @ self.sketch.basis.T)

    def replaced(self, point: Point, component: int) -> Array:
        """Return the spectra with one replaced by the pixel that holds most of what the fit lacks."""
        residual = self.residual(point)
        lacking = np.linalg.eigh(residual.T @ residual)[1][:, -1]
        spectra = point.spectra.copy()
        row = self.sketch.scores[np.abs(residual @ lacking).argmax()]
        candidate = (row @ self.sketch.basis).clip(0)
        if candidate.any():
            spectra[component] = candidate
        return unit_rows(spectra)

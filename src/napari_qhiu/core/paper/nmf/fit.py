"""From the best restart to the concentrations of every pixel of the uncompressed data."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, unit_rows
from ...blocks import engine
from ...blocks.matrix import Matrix, Transform
from ...compiled import kernel
from ...settings import Settings
from .anls import EXACT, Descent, Limits, Problem, best_spectra
from .nnls import Solver, solve
from .restarts import Search, search
from .sample import Ranking, Sketch, sketch_of

# A pass over more pixels than the sketch holds is costly, so it must promise this much more than a step.
PASS_TOLERANCE = 100
# Descents on the sketch are cheap, so they go this many times beyond a pass's tolerance.
FIRST_DESCENT, LATER_DESCENTS = 10, 30
# Two or three passes are usual. This many mean that the finish does not converge.
MAX_PASSES = 50
# Up to so many multiplications, OpenBLAS has kernels for AVX-512 that copy nothing and are twice as fast.
SMALL_PRODUCT = 1_000_000


@dataclass(frozen=True, eq=False)
class Fit:
    """Concentrations C for spectra S, with R = X - C S. Every figure is for X divided by `unit`."""

    spectra: Array
    unit: float
    amounts: list[Array]
    """(row, component) a block."""
    row_squares: list[Array]
    """(row,) a block: the sum of R² over bands."""
    band_squares: Array
    gram: Array
    """C'C."""
    descent: Array
    """C'R."""
    totals: Array
    """The sum of C over rows."""

    @property
    def squares(self) -> float:
        return float(self.band_squares.sum())

    def error(self, spectra: Array | None = None) -> float:
        """Return |R| / |C S + R|, for the fitted spectra or for others that the data are said to hold."""
        spectra = self.spectra if spectra is None else spectra
        whole = np.vdot(self.gram @ spectra + 2 * self.descent, spectra) + self.squares
        return float(np.sqrt(self.squares / whole)) if whole > 0 else 0.0


@dataclass(frozen=True, eq=False)
class Solution:
    """Spectra and their fit, before they are normalised and named."""

    matrix: Matrix
    """What was fitted."""
    spectra: Array
    """As reported, known ones first. `fit.spectra` lack whatever the background can imitate."""
    fit: Fit
    converged: bool = True
    warnings: tuple[str, ...] = ()
    search: Search | None = None
    settle: Callable[[Sketch, Array], tuple[Array, Array] | None] | None = None
    """Takes the restarts' sketch under other weights, and a minimum of it, to spectra and (row, component)
    amounts as this solution's were found. It gives None if they lead to no fit."""
    curves: Array | None = None
    """Of the background, if it was fitted with the spectra."""
    pooled: Array | None = None
    """As in a `Result`, for each spectrum."""
    purified: Array | None = None


def factorise(matrix: Matrix, ranking: Ranking, known: Array, initial: Array, settings: Settings) -> Solution:
    """Q-US/PS-NMF as published."""
    found = search(sketch_of(matrix, ranking, settings.n_components), ranking, known, initial, settings)
    fit, converged = _finish(matrix, found)
    return Solution(matrix, fit.spectra, fit, converged, search=found, settle=_as_found)


def fit_fixed(matrix: Matrix, spectra: Array) -> Solution:
    """Fit given spectra alone."""
    lengths = np.linalg.norm(spectra, axis=1)
    fit = fit_all(matrix, spectra / lengths[:, None], float(lengths.mean()))
    return Solution(matrix, fit.spectra, fit)


def _as_found(sketch: Sketch, spectra: Array) -> tuple[Array, Array]:
    spectra = unit_rows(spectra)
    return spectra, solve(spectra @ spectra.T, sketch.plain_scores @ (sketch.basis @ spectra.T))


def _finish(matrix: Matrix, found: Search) -> tuple[Fit, bool]:
    """Carry the best restart to a minimum of the uncompressed data. Return its fit, and whether it converged.

    Each pass gives the exact gradient, and the sketch supplies the curvature. The concentrations
    returned are exactly the best for the spectra returned.
    """
    problem, limits = Problem(found.sketch, found.n_known), found.limits
    sampled = matrix.n_rows > len(found.sketch.scores)
    tolerance = limits.tolerance * (PASS_TOLERANCE if sampled else 1)
    unit = found.sketch.norm / np.sqrt(matrix.n_rows)
    spectra = found.best.spectra
    if not found.best.converged:
        return fit_all(matrix, spectra, unit), False
    spectra = _descend(problem, spectra, replace(limits, tolerance=tolerance / FIRST_DESCENT)).spectra
    fit = fit_all(matrix, spectra, unit)
    if found.n_known == len(spectra):
        return fit, True
    for _ in range(MAX_PASSES):
        problem.pull_towards(fit.spectra, fit.descent / matrix.n_rows)
        step = _descend(problem, fit.spectra, replace(limits, tolerance=tolerance / LATER_DESCENTS))
        if limits.out_of_time:
            break
        enough = 2 * tolerance * fit.squares + matrix.n_rows * _rounding(fit)
        plain = best_spectra(fit.gram, fit.descent + fit.gram @ fit.spectra, fit.spectra, found.n_known)
        change = plain - fit.spectra
        plain_gain = np.vdot(2 * fit.descent - fit.gram @ change, change)
        hoped_gain = (step.squared_errors[0] - step.squared_errors[-1]) * matrix.n_rows
        if max(plain_gain, hoped_gain) <= enough:
            return fit, True
        # Only one set of concentrations is held at a time: on large data it is most of the memory.
        earlier = replace(fit, amounts=[], row_squares=[])
        del fit
        fit = fit_all(matrix, step.spectra, unit)
        if earlier.squares - fit.squares < plain_gain / 2:
            # The sketch misled. A plain step cannot.
            del fit
            fit = fit_all(matrix, unit_rows(plain), unit)
        if earlier.squares - fit.squares <= enough:
            return fit, True
    return fit, False


def _descend(problem: Problem, spectra: Array, limits: Limits) -> Descent:
    with limits.stopping_on_error():
        descent: Descent = engine.call(problem.descend, spectra, limits)
    return descent


def _rounding(fit: Fit) -> float:
    """Return the squared relative error that the data's own precision leaves."""
    return max(float(np.finfo(fit.amounts[0].dtype).eps) ** 2 * 100, EXACT)


def fit_all(matrix: Matrix, spectra: Array, unit: float) -> Fit:
    transform, amounts, row_squares = matrix.transform, [], []
    if transform.basis is None or transform.bottom_fit is not None:
        blocks = matrix.map(_fit_block, spectra, unit)
    else:
        # Without BGF, data and fit lie in a few directions, and no spectrum need be made.
        basis = transform(np.eye(len(transform.basis)))
        span = np.linalg.qr(np.vstack([basis, spectra]).T).Q
        blocks = matrix.map(_fit_scores, basis @ span / unit, spectra @ span, span)
    sums = np.zeros((len(spectra) + 1, matrix.n_bands + len(spectra)))
    for block_amounts, block_squares, block_sums in blocks:
        amounts.append(block_amounts)
        row_squares.append(block_squares)
        sums += block_sums
    bands = matrix.n_bands
    parts = sums[-1, :bands], sums[:-1, bands:], sums[:-1, :bands], sums[-1, bands:]
    return Fit(spectra, unit, amounts, row_squares, *parts)


def _fit_block(rows: Array, transform: Transform, spectra: Array, unit: float) -> tuple[Array, Array, Array]:
    dtype, (k, bands) = rows.dtype, spectra.shape
    rounded = np.ascontiguousarray(spectra, dtype)
    solver = Solver(rounded.astype(float) @ rounded.T)
    columns = np.ascontiguousarray(rounded.T)
    amounts, row_squares = np.empty((len(rows), k), dtype), np.empty(len(rows), dtype)
    descent, band_squares = np.zeros((k, bands)), np.zeros(bands)
    strip = max(SMALL_PRODUCT // spectra.size, 1)
    for where, piece in transform.pieces(rows):
        piece, found = np.ascontiguousarray(piece, dtype), amounts[where]
        _multiply(piece, columns, found, strip)
        found[:] = solver.solve(found) / unit
        sums = row_squares[where], band_squares, descent
        _add_residual(piece, dtype.type(1 / unit), found, rounded, *sums, strip)
    return amounts, row_squares, _sums(amounts, descent, band_squares)


def _fit_scores(
    rows: Array, _: Transform, basis: Array, spectra: Array, span: Array
) -> tuple[Array, Array, Array]:
    """Do as `_fit_block`, with the basis and the spectra given in the (band, direction) `span`."""
    residual = rows @ basis
    amounts = solve(spectra @ spectra.T, residual @ spectra.T).astype(rows.dtype)
    residual -= amounts @ spectra
    row_squares = np.einsum("ij,ij->i", residual, residual).astype(rows.dtype)
    band_squares = np.einsum("ij,ij->i", span @ (residual.T @ residual), span).clip(0)
    return amounts, row_squares, _sums(amounts, amounts.T @ residual @ span.T, band_squares)


def _sums(amounts: Array, descent: Array, band_squares: Array) -> Array:
    """Return a block's share of the sums of a `Fit`, as one array."""
    exact = amounts.astype(float)
    return np.block([[descent, exact.T @ exact], [band_squares, exact.sum(axis=0)]])


@kernel
def _multiply(data: Array, columns: Array, products: Array, strip: int) -> None:
    for top in range(0, len(data), strip):
        np.dot(data[top : top + strip], columns, products[top : top + strip])


@kernel
def _add_residual(
    data: Array,
    factor: float,
    amounts: Array,
    spectra: Array,
    row_squares: Array,
    band_squares: Array,
    descent: Array,
    strip: int,
) -> None:
    """For R = factor * data - amounts @ spectra, add up R² both ways, and amounts' R."""
    by_band = np.zeros(data.shape[1], data.dtype)
    for top in range(0, len(data), strip):
        found = amounts[top : top + strip]
        fit = np.dot(found, spectra)
        for row in range(len(fit)):
            total = fit.dtype.type(0)
            values, residual = data[top + row], fit[row]
            for j in range(len(values)):
                difference = values[j] * factor - residual[j]
                residual[j] = difference
                total += difference * difference
                by_band[j] += difference * difference
            row_squares[top + row] = total
        part = np.dot(found.T, fit)
        for i in range(len(part)):
            for j in range(len(by_band)):
                descent[i, j] += part[i, j]
    for j in range(len(by_band)):
        band_squares[j] += by_band[j]

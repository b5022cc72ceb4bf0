"""From the best restart to the normalised concentrations of every pixel of the uncompressed data."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, unit_rows
from ...blocks import engine
from ...blocks.matrix import Matrix, Transform
from ...compiled import kernel
from ...errors import QhiuError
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
# Spectra whose unit vectors have a larger product differ by no more than rounding to a few digits.
SAME_SPECTRUM = 0.99999
# A component with less than this share of the total is taken to be absent.
ABSENT = 1e-7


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
    rounded = spectra.astype(dtype)
    solver = Solver(rounded.astype(float) @ rounded.T)
    columns = np.ascontiguousarray(rounded.T)
    amounts, row_squares = np.empty((len(rows), k), dtype), np.empty(len(rows), dtype)
    descent, band_squares = np.zeros((k, bands)), np.zeros(bands)
    for where, piece in transform.pieces(rows):
        found = amounts[where]
        found[:] = solver.solve(piece @ columns) / unit
        residual = found @ rounded
        _subtract_from(
            np.ascontiguousarray(piece), dtype.type(1 / unit), residual, row_squares[where], band_squares
        )
        descent += found.T @ residual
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
def _subtract_from(data: Array, factor: float, fit: Array, row_squares: Array, band_squares: Array) -> None:
    """Turn the fit into the residual of `factor * data`, and add up its squares both ways."""
    by_band = np.zeros(data.shape[1], fit.dtype)
    for row in range(len(data)):
        total = fit.dtype.type(0)
        values, residual = data[row], fit[row]
        for j in range(len(values)):
            difference = values[j] * factor - residual[j]
            residual[j] = difference
            total += difference * difference
            by_band[j] += difference * difference
        row_squares[row] = total
    for j in range(len(by_band)):
        band_squares[j] += by_band[j]


@dataclass(frozen=True, eq=False)
class Components:
    spectra: Array
    amounts: list[Array]
    """(row, component) a block."""
    means: Array
    conversion: Array
    """(component, fitted spectrum): takes the spectra as they were fitted to these."""

    @property
    def order(self) -> Array:
        """For each component that was fitted, its place in the fit."""
        return np.nonzero(self.conversion)[1]

    def ordered(self, values: Array | None, absent: float) -> Array | None:
        """Return one value a fitted spectrum as one a component."""
        if values is None:
            return None
        return np.where(self.conversion.any(axis=1), values[self.conversion.argmax(axis=1)], absent)

    def rescaled(self, spectra: Array) -> Array:
        return self.conversion @ spectra


def normalise(fit: Fit, spectra: Array, widths: Array, count: int) -> Components:
    """Give the spectra one integral and the concentrations a mean total of 1, largest first.

    The product stays as it is. Absent components, with flat spectra, make up the `count`.
    """
    integrals = spectra @ widths
    integrals = np.where(integrals > 0, integrals, np.abs(spectra) @ widths)
    means = fit.totals * integrals / sum(map(len, fit.amounts))
    if not means.sum() > 0:
        raise QhiuError("None of the spectra is present in the data. Check the known spectra and the ranges.")
    order = np.argsort(-means, kind="stable")
    integral = fit.unit * means.sum()
    target = np.full((count, len(widths)), integral / widths.sum())
    target[: len(order)] = (spectra * integral / integrals[:, None])[order]
    return at_scale(fit, spectra, target, np.argsort(order))


def at_scale(fit: Fit, spectra: Array, target: Array, places: Array) -> Components:
    """Express a fit in terms of `target`, where `target[places]` are multiples of the fitted spectra.

    The fit's amounts are converted in place.
    """
    multiples = np.linalg.norm(target[places], axis=1) / np.linalg.norm(spectra, axis=1)
    conversion, to_amounts = np.zeros((2, len(target), len(spectra)))
    conversion[places, np.arange(len(spectra))] = multiples
    to_amounts[places, np.arange(len(spectra))] = fit.unit / multiples
    for index, block in enumerate(fit.amounts):
        fit.amounts[index] = (block @ to_amounts.T).astype(block.dtype)
    return Components(target, fit.amounts, to_amounts @ fit.totals / sum(map(len, fit.amounts)), conversion)


def twins(spectra: Array) -> list[tuple[int, int]]:
    """Return the pairs of spectra that have the same shape."""
    units = unit_rows(spectra)
    return [(int(a), int(b)) for a, b in np.argwhere(np.triu(units @ units.T, 1) > SAME_SPECTRUM)]


def doubts(components: Components, names: list[str], converged: bool) -> list[str]:
    fitted = len(components.order)
    messages = [
        f"{name} is absent: its concentration is zero everywhere. The data may hold fewer components."
        for name, mean in zip(names[:fitted], components.means, strict=False)
        if mean < ABSENT
    ]
    messages += [
        f"{names[a]} and {names[b]} have the same spectrum: only their sum counts. Use fewer components."
        for a, b in twins(components.spectra[:fitted])
    ]
    if not converged:
        messages.append("The unmixing stopped at its limit on iterations or time, before it had converged.")
    return messages


def check_counts(n_components: int, n_known: int, n_initial: int, n_pixels: int, n_bands: int) -> None:
    if n_known + n_initial > n_components:
        guesses = f" and {n_initial} starting guesses" if n_initial else ""
        raise QhiuError(
            f"There are {n_known} known spectra{guesses} but only {n_components} components. "
            "They count towards n_components: raise it."
        )
    if n_components > n_bands or n_components - n_known > n_pixels:
        raise QhiuError(
            f"{n_components} components cannot be found in {n_pixels} pixels of {n_bands} bands. "
            "Lower n_components."
        )

"""A small weighted sample of pixels, compressed along the bands, that stands in for the whole matrix."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...blocks.matrix import Matrix, Transform, smallest
from ...errors import QhiuError

# The restarts run on so many pixels and the finish on so many, more in proportion beyond so many components.
RESTART_PIXELS, FINISH_PIXELS, USUAL_COMPONENTS = 2000, 12000, 12
# Directions beyond twice the components. With these the error agrees with the full data's to six digits.
SPARE_DIRECTIONS = 26
# So many pixels, drawn evenly, show what is usual, in a few more directions than there are components.
PILOT_PIXELS, SPARE_PILOT_DIRECTIONS = 1500, 5
# The most unusual pixels are always in the sample: a crystal may fill just a handful.
OUTLIERS = 100
# An outlier is this many times as unusual as the pilot's 99th percentile.
OUTLYING = 5
# What lies outside the main directions is mostly noise, so it counts this many times less than leverage.
OUTSIDE_DISCOUNT = 4


@dataclass(frozen=True, eq=False)
class Sketch:
    """Rows of a matrix, each scaled so that sums of squares estimate the whole's, which is scaled to 1."""

    scores: Array
    """(row, direction)."""
    basis: Array
    """(direction, band), orthonormal."""
    norm: float
    """Of the whole matrix, as these rows estimate it."""
    weights: Array
    """How many rows of the matrix each row stands for."""
    plain_scores: Array
    """Before scaling."""
    squares: Array
    """Of each row before scaling, including what the basis misses."""

    def reweighted(self, weights: Array) -> "Sketch":
        """Return the sketch of the first rows, under other weights."""
        return weighted_sketch(
            self.plain_scores[: len(weights)], self.squares[: len(weights)], weights, self.basis
        )


@dataclass(frozen=True, eq=False)
class Ranking:
    """Rows in the order in which samples take them, so that a small sample is part of a larger one."""

    rows: Array
    importance: Array
    """Of each of those rows. In a sample of the first n, its chance was importance * cutoffs[n], or 1."""
    cutoffs: Array

    def first(self, count: int) -> "Ranking":
        return Ranking(self.rows[:count], self.importance[:count], self.cutoffs[: count + 1])

    def weights(self, count: int) -> Array:
        """Return how many rows of the matrix each of the first rows stands for (priority sampling)."""
        count = min(count, len(self.rows))
        if count == len(self.cutoffs):
            return np.ones(len(self.rows))
        return 1 / np.minimum(self.importance[:count] * self.cutoffs[count], 1)


def restart_pixels(n_components: int) -> int:
    return RESTART_PIXELS * max(n_components, USUAL_COMPONENTS) // USUAL_COMPONENTS


def rank_rows(matrix: Matrix, n_components: int, seed: int) -> Ranking:
    """Choose the rows that stand in for the matrix. Unusual ones are favoured, which takes a pass."""
    count = FINISH_PIXELS * max(n_components, USUAL_COMPONENTS) // USUAL_COMPONENTS
    tickets = matrix.lottery(seed)
    importance = np.ones(len(tickets))
    if len(tickets) > restart_pixels(n_components):
        importance = _importance(matrix, smallest(tickets, PILOT_PIXELS), n_components)
        tickets /= importance
    rows = smallest(tickets, count + 1)
    return Ranking(rows[:count], importance[rows[:count]], tickets[rows])


def leading_directions(rows: Array, count: int) -> Array:
    """Return orthonormal directions that span the leading right singular vectors, by subspace iteration."""
    if count >= rows.shape[1]:
        return np.eye(rows.shape[1])
    if count >= len(rows):
        return np.linalg.qr(rows.T.astype(float))[0].T
    directions = np.random.default_rng(0).normal(size=(rows.shape[1], count))
    for _ in range(2):
        left = np.linalg.qr(rows @ directions.astype(rows.dtype))[0]
        directions = np.linalg.qr((left.T @ rows).T.astype(float))[0]
    return np.ascontiguousarray(directions.T)


def sketch_of(matrix: Matrix, ranking: Ranking, n_components: int) -> Sketch:
    spectra = matrix.take(ranking.rows)
    weights = ranking.weights(restart_pixels(n_components))
    few = _require_finite(spectra[: len(weights)])
    if not few.max() > 0:
        raise QhiuError("There is nothing to unmix: no value is positive. Check the ranges and sigma.")
    scaled = few * (np.sqrt(weights)[:, None] / float(np.abs(few).max())).astype(few.dtype)
    basis = leading_directions(scaled, 2 * n_components + SPARE_DIRECTIONS)
    scores, squares = np.empty((len(spectra), len(basis))), np.empty(len(spectra))
    for where, piece in Transform().pieces(spectra):
        piece = piece.astype(float)
        scores[where], squares[where] = piece @ basis.T, np.einsum("ij,ij->i", piece, piece)
    return weighted_sketch(scores, squares, ranking.weights(len(spectra)), basis)


def weighted_sketch(scores: Array, squares: Array, weights: Array, basis: Array) -> Sketch:
    norm = float(np.sqrt(weights @ squares))
    return Sketch(scores * (np.sqrt(weights) / (norm or 1))[:, None], basis, norm, weights, scores, squares)


def _require_finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise QhiuError(
            "The matrix holds NaN or infinite values. Remove them, or use qhiu, which repairs them."
        )
    return values


def _importance(matrix: Matrix, pilot_rows: Array, n_components: int) -> Array:
    """Judge each row by its leverage on the main directions, and by how much of it lies outside them."""
    if matrix.transform.basis is not None:
        # What is unusual after BGF was unusual before it, and scores are far quicker to read.
        matrix = Matrix(matrix.blocks, matrix.pixels, len(matrix.transform.basis))
    pilot = _require_finite(matrix.take(pilot_rows))
    unit = float(np.abs(pilot).max()) or 1.0
    directions = leading_directions(pilot / unit, n_components + SPARE_PILOT_DIRECTIONS)
    _, values, turn = np.linalg.svd(pilot @ directions.T / unit, full_matrices=False)
    directions = ((turn @ directions).T).astype(pilot.dtype)
    spread = np.maximum(values, 1e-5 * values[0]) ** 2 if values[0] else np.ones(len(values))
    parts = list(matrix.map(_unusualness, directions, 1 / spread, unit))
    leverage, outside = (np.concatenate(part) for part in zip(*parts, strict=True))
    outside = (outside - np.median(outside)).clip(0)
    importance = (
        1
        + leverage / (leverage.mean(dtype=float) or 1)
        + outside / (OUTSIDE_DISCOUNT * outside.mean(dtype=float) or 1)
    )
    for measure in (leverage, outside):
        top = smallest(-measure, OUTLIERS // 2)
        importance[top[measure[top] > OUTLYING * np.quantile(measure[pilot_rows], 0.99)]] = len(importance)
    return importance


def _unusualness(
    rows: Array, transform: Transform, directions: Array, weights: Array, unit: float
) -> tuple[Array, Array]:
    leverage, outside = np.empty(len(rows), np.float32), np.empty(len(rows), np.float32)
    for where, spectra in transform.pieces(rows):
        if not 1e-9 < unit < 1e9:
            spectra, factor = spectra / unit, 1.0
        else:
            factor = unit**-2
        squares = _require_finite(np.einsum("ij,ij->i", spectra, spectra))
        scores = (spectra @ directions) ** 2
        leverage[where] = scores @ weights * factor
        # Less what rounding alone can leave.
        outside[where] = (squares * (1 - 1e-5) - scores.sum(axis=1)).clip(0) * factor
    return leverage, outside

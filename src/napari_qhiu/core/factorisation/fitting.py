"""The pass that fits given spectra to every pixel of the uncompressed data."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..compiled import kernel
from ..prepare.matrix import Matrix, Transform
from ..progress import Reporter
from .nnls import Solver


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


def fit_all(matrix: Matrix, spectra: Array, unit: float, reporter: Reporter) -> Fit:
    amounts, row_squares = [], []
    sums = np.zeros((len(spectra) + 1, matrix.n_bands + len(spectra)))
    for block_amounts, block_squares, block_sums in matrix.map(_fit_block, reporter, spectra, unit):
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
    sums = np.zeros((k + 1, bands + k))
    band_squares = np.zeros(bands)
    for where, piece in transform.pieces(rows):
        found = amounts[where]
        found[:] = solver.solve(piece @ columns) / unit
        residual = found @ rounded
        _subtract_from(
            np.ascontiguousarray(piece), dtype.type(1 / unit), residual, row_squares[where], band_squares
        )
        sums[:-1, :bands] += found.T @ residual
    exact = amounts.astype(float)
    sums[-1, :bands], sums[:-1, bands:], sums[-1, bands:] = band_squares, exact.T @ exact, exact.sum(axis=0)
    return amounts, row_squares, sums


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

"""What a user would assemble from other packages, for accuracy.py.

Each method takes a prepared (pixel, band) matrix and returns (concentrations, spectra). VCA and N-FINDR
are written here from their published descriptions; the rest is pybaselines, scikit-learn and pyMCR.
"""

import contextlib
import logging
import warnings

import numpy as np
from pybaselines import Baseline
from pymcr.constraints import ConstraintNonneg
from pymcr.mcr import McrAR
from scipy.ndimage import median_filter
from scipy.optimize import linear_sum_assignment, nnls
from sklearn.decomposition import NMF, PCA
from sklearn.exceptions import ConvergenceWarning

from napari_qhiu.core.arrays import Array

Fit = tuple[Array, Array]
STARTS = 5
SLOW_PIXELS = 1500


def without_spikes(matrix: Array) -> Array:
    """Replace what is far above both the running median and a low-rank fit."""
    median = median_filter(matrix, (1, 9), mode="mirror")
    pca = PCA(12, random_state=0).fit(median)
    excess = matrix - pca.inverse_transform(pca.transform(median))
    usual = np.quantile(excess, 0.995, axis=0)
    return np.where((excess > 2 * usual) & (matrix > median), median, matrix)


def denoised(matrix: Array, n_components: int) -> Array:
    """Keep the true number of principal components, and three for the background."""
    pca = PCA(n_components + 3, random_state=0).fit(matrix)
    return pca.inverse_transform(pca.transform(matrix))


def without_baseline(matrix: Array, wavenumbers: Array, order: int) -> Array:
    fitter = Baseline(wavenumbers, check_finite=False, assume_sorted=True)
    return np.array([row - fitter.modpoly(row, poly_order=order)[0] for row in matrix]).clip(0)


def thinned(matrix: Array) -> Array:
    """Return the pixels from which the slow methods take their spectra."""
    return matrix[:: max(len(matrix) // SLOW_PIXELS, 1)]


def abundances(matrix: Array, spectra: Array) -> Fit:
    basis, triangle = np.linalg.qr(spectra.T)
    return np.array([nnls(triangle, row)[0] for row in matrix @ basis]), spectra


def _volume(points: Array) -> float:
    return float(np.linalg.slogdet(points)[1])


def _on_simplex(matrix: Array, n: int) -> Array:
    """Project to n dimensions and take out each pixel's brightness. Very dark pixels are mostly noise."""
    points = matrix @ np.linalg.eigh(matrix.T @ matrix)[1][:, -n:]
    brightness = points @ points.mean(axis=0)
    return points / np.maximum(brightness, 0.2 * np.median(brightness))[:, None]


def vca(matrix: Array, n: int) -> Fit:
    """Vertex component analysis: the largest simplex of several starts."""
    points, rng, tries = _on_simplex(matrix, n), np.random.default_rng(0), []
    for _ in range(STARTS):
        chosen: list[int] = []
        for _ in range(n):
            span = np.linalg.qr(points[chosen].T if chosen else np.eye(n)[:, -1:]).Q
            direction = rng.normal(size=n)
            chosen.append(int(np.abs(points @ (direction - span @ (span.T @ direction))).argmax()))
        tries.append(chosen)
    return abundances(matrix, matrix[max(tries, key=lambda chosen: _volume(points[chosen]))])


def n_findr(matrix: Array, n: int) -> Fit:
    """Swap corners while the simplex grows: the largest of several starts."""
    points, rng, tries = _on_simplex(matrix, n), np.random.default_rng(0), []
    for _ in range(STARTS):
        chosen = rng.choice(len(points), n, replace=False)
        for corner in list(range(n)) * 10:
            chosen[corner] = np.abs(points @ np.linalg.pinv(points[chosen])[:, corner]).argmax()
        tries.append(chosen)
    return abundances(matrix, matrix[max(tries, key=lambda chosen: _volume(points[chosen]))])


def sklearn_nmf(matrix: Array, n: int) -> Fit:
    model = NMF(n, init="nndsvda", max_iter=500, tol=1e-5, random_state=0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return abundances(matrix, model.fit(thinned(matrix)).components_)


def pymcr(matrix: Array, start: Array, known: Array) -> Fit:
    """MCR-ALS from a guess, in which each known spectrum replaces its closest match and stays fixed."""
    start = start.copy()
    _, fixed = linear_sum_assignment(-np.corrcoef(known, start)[: len(known), len(known) :])
    start[fixed] = known
    if len(known) == len(start):
        return abundances(matrix, start)
    logging.getLogger("pymcr.mcr").disabled = True
    model = McrAR(
        c_regr="NNLS",
        st_regr="OLS",
        c_constraints=[ConstraintNonneg()],
        st_constraints=[ConstraintNonneg()],
        max_iter=10,
        tol_increase=1.0,
    )
    with contextlib.redirect_stdout(None):
        model.fit(thinned(matrix), ST=start, st_fix=fixed.tolist())
    return abundances(matrix, model.ST_opt_)

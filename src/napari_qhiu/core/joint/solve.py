"""The steps of the joint fit, in order."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array, orthonormal, unit_rows, without
from ..blocks import engine
from ..blocks.matrix import Matrix, Transform
from ..paper.nmf.fit import Solution, fit_all
from ..paper.nmf.restarts import search
from ..paper.nmf.sample import Ranking, Sketch
from ..prepare.study import Study
from ..settings import Settings
from .model import JointFit, Model, Pixels, sample_pixels
from .pooling import Pooling

# The share of a known spectrum's bands that may lie outside the kept singular spectra.
LOST_TO_FILTER = 0.1
# More pixels than this no longer move the facets.
JOINT_PIXELS = 7000
# The restarts only supply a start for the facets, so they may stop this many times sooner.
LOOSER = 10


def solve_jointly(
    method: JointFit,
    matrix: Matrix,
    pooling: Pooling | None,
    ranking: Ranking,
    guess: Array,
    noise: float | None,
    settings: Settings,
) -> Solution | str:
    """Return the solution for a corrected matrix, with its BGF undone, or why there is none."""
    if obstacle := method.obstacle(settings.n_components):
        return obstacle
    ranking = ranking.first(JOINT_PIXELS)
    pixels = sample_pixels(matrix, ranking, settings.n_components, noise)
    n_unknown = min(settings.n_components - len(method.known), method.capacity(pixels))
    count = len(method.known) + n_unknown
    if not count:
        return "no Raman band stands out from the noise"
    curves = method.background_curves(pixels, n_unknown)
    if pooling:
        matrix = pooling.matrix
        pixels = replace(sample_pixels(matrix, ranking, count, noise), covariance=pooling.after)
    sketch, fixed, sharp = engine.call(method.sketch, pixels, curves, n_unknown)
    fewer = replace(settings, n_components=count, tolerance=min(LOOSER * settings.tolerance, 0.1))
    start = (guess[:n_unknown] @ np.linalg.pinv(sharp) @ sketch.basis).clip(0)
    found = search(sketch, ranking, fixed, start, fewer)
    model = engine.call(method.fit, pixels, curves, found.best.spectra @ sketch.basis.T @ sharp)
    if model is None:
        return "two of the components differ by little more than a smooth curve"
    too_many = (
        f"The data hold only {count} of the {settings.n_components} components asked for: no other has bands "
        "above the noise. The rest are absent, with zero maps and flat spectra. Lower n_components."
    )
    return replace(
        _fit_every_pixel(method, matrix, pixels, model),
        converged=found.best.converged,
        warnings=(too_many,) * (count < settings.n_components),
        search=found,
        settle=partial(_settle, method, pixels, curves, sharp, model.hosts),
        purified=model.purified,
    )


def fit_known(
    method: JointFit, matrix: Matrix, ranking: Ranking, curves: Array, noise: float | None
) -> Solution:
    """Fit the known spectra alone. The background has these curves, and any others that it needs."""
    pixels = sample_pixels(matrix, ranking, len(method.known), noise)
    model = Model(method.known, method.background_curves(pixels, 0, curves))
    return _fit_every_pixel(method, matrix, pixels, model)


def with_known(study: Study, matrix: Matrix, bands: Array, method: JointFit) -> Matrix:
    """Return the bands to unmix. The noise filter lets known spectra through, however weak they are."""
    basis = matrix.transform.basis
    if basis is not None and len(method.known):
        sharp = unit_rows(without(method.known, method.smooth))
        kept = orthonormal(without(basis[:, bands].astype(float), method.smooth))
        lost = np.linalg.norm(without(sharp, kept), axis=1) > LOST_TO_FILTER
        if lost.any():
            padded = np.zeros((lost.sum(), basis.shape[1]))
            padded[:, bands] = method.known[lost]
            extra = orthonormal(without(unit_rows(padded), orthonormal(basis.astype(float))), 1e-5)
            wider = study.matrix().projected(np.vstack([basis, extra]).astype(basis.dtype))
            matrix = wider.transformed(bottom_fit=matrix.transform.bottom_fit)
    return matrix.cropped(bands)


def _fit_every_pixel(method: JointFit, matrix: Matrix, pixels: Pixels, model: Model) -> Solution:
    basis = without(pixels.basis, model.curves)
    if matrix.transform.basis is None:
        matrix = matrix.transformed(bottom_fit=None, smooth=model.curves)
    else:
        # Taken out of the basis, the background never has to be subtracted in float32.
        matrix = replace(matrix, transform=Transform(basis.astype(matrix.transform.basis.dtype)))
    lengths = np.linalg.norm(model.sharp, axis=1)[:, None]
    fit = fit_all(matrix, model.sharp / lengths, float(np.linalg.norm(pixels.reduced() @ basis)) or 1.0)
    return Solution(matrix, model.spectra / lengths, fit, curves=model.curves)


def _settle(
    method: JointFit,
    pixels: Pixels,
    curves: Array,
    sharp: Array,
    hosts: Array | None,
    sketch: Sketch,
    start: Array,
) -> tuple[Array, Array] | None:
    pixels = pixels.first(sketch.weights)
    model = method.fit(pixels, curves, start @ sketch.basis.T @ sharp, hosts)
    return None if model is None else (model.spectra, model.amounts(pixels))

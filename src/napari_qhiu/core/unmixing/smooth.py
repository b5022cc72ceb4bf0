"""Smooth curves: those that a background may be made of, and how much of them a spectrum keeps."""

import numpy as np

from ..arrays import Array
from ..background.correction import fit_for

# The curves reproduce a Gaussian of width sigma to about this share of its height.
SMOOTH_ACCURACY = 1e-4
# A baseline takes up to 30% from a pure spectrum with broad bands. Over this share, it is fluorescence.
FLUORESCENT_SHARE = 0.35
BASELINE_STEPS = 30
WEIGHT_ABOVE = 1e-4


def orthonormal(rows: Array, cutoff: float = 1e-9) -> Array:
    """Return orthonormal rows with the same span, less directions under `cutoff` of the largest."""
    if not len(rows):
        return rows
    _, values, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[values > cutoff * values[0]]


def without(rows: Array, curves: Array) -> Array:
    """Return rows less their part in the span of orthonormal curves."""
    return rows - (rows @ curves.T) @ curves


def smooth_curves(wavenumbers: Array, sigma: float) -> Array:
    """Return an orthonormal basis for straight lines and for Gaussians of width sigma at any position."""
    low, high = wavenumbers[0], wavenumbers[-1]
    count = min(int(3 * (high - low) / sigma) + 7, len(wavenumbers))
    centres = np.linspace(low - sigma, high + sigma, count)
    gaussians = np.exp(-(((wavenumbers - centres[:, None]) / sigma) ** 2) / 2)
    line = (wavenumbers - (low + high) / 2) / (high - low)
    return orthonormal(np.vstack([gaussians, np.ones_like(line), line]), SMOOTH_ACCURACY)


def baseline_amounts(spectra: Array, curves: Array) -> Array:
    """Return, for each spectrum, the mix of orthonormal curves that rises as far as it can beneath it.

    This is least squares in which a value above the mix counts for almost nothing.
    """
    products = (curves[:, None] * curves).reshape(-1, curves.shape[1]).T
    amounts = np.linalg.lstsq(curves.T, spectra.T)[0].T
    below, moving = np.zeros(spectra.shape, bool), np.arange(len(spectra))
    for _ in range(BASELINE_STEPS):
        now = spectra[moving] < amounts[moving] @ curves
        changed = (now != below[moving]).any(axis=1)
        moving, now = moving[changed], now[changed]
        if not moving.size:
            break
        below[moving] = now
        weights = now + WEIGHT_ABOVE
        gram = (weights @ products).reshape(-1, len(curves), len(curves))
        amounts[moving] = np.linalg.solve(gram, ((weights * spectra[moving]) @ curves.T)[..., None])[..., 0]
    return amounts


def rest_on_zero(spectra: Array, curves: Array) -> Array:
    """Return spectra less their baseline of curves.

    The data cannot tell how much of the background's own curves a spectrum holds, so it gets the least.
    """
    return (spectra - baseline_amounts(spectra, curves) @ curves).clip(0)


def less_fluorescence(spectra: Array, curves: Array, wavenumbers: Array, sigma: float) -> Array:
    """Return each spectrum less its baseline if that is much of it, or else as it is."""
    rested, result = rest_on_zero(spectra, curves), spectra.copy()
    for row in np.flatnonzero(is_fluorescent(spectra, rested)):
        # So free a baseline swings away at the ends of the axis, and BGF takes that out.
        spectrum = rested[row : row + 1]
        positive, background = fit_for(spectrum, float(spectrum.mean()), wavenumbers, sigma).split(spectrum)
        result[row] = positive - background
    return result


def is_fluorescent(spectra: Array, corrected: Array) -> Array:
    area = spectra.sum(axis=1)
    return (area <= 0) | (corrected.sum(axis=1) < (1 - FLUORESCENT_SHARE) * area)

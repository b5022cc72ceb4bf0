"""Smooth curves: those that a background may be made of, and how much of them a spectrum keeps."""

import numpy as np

from ..arrays import Array
from ..background.correction import fit_for

# The curves reproduce a Gaussian of width sigma to about this share of its height.
SMOOTH_ACCURACY = 1e-4
# BGF takes up to a quarter from a pure spectrum with broad bands. Over this share, there is fluorescence.
FLUORESCENT_SHARE = 0.35
BASELINE_POINTS = 120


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


def rest_on_zero(spectrum: Array, curves: Array) -> Array:
    """Add the mix of curves that gives the least area with no value below zero. They span the constant.

    The data cannot tell how much of the background's own curves a spectrum holds, so it gets the least.
    """
    from scipy.optimize import linprog

    unit = np.abs(spectrum).max()
    runs = np.array_split(np.arange(len(spectrum)), min(BASELINE_POINTS, len(spectrum)))
    lowest = np.unique([0, *(run[spectrum[run].argmin()] for run in runs), len(spectrum) - 1])
    found = linprog(curves.sum(axis=1), -curves[:, lowest].T, spectrum[lowest] / unit, bounds=(None, None))
    rested = spectrum + unit * found.x @ curves if found.success else spectrum - spectrum.min()
    return rested.clip(0)


def less_fluorescence(spectrum: Array, wavenumbers: Array, sigma: float) -> Array:
    """Return a spectrum less its BGF background if that is a large part of it, or else as it is."""
    positive, background = fit_for(spectrum[None], float(spectrum.mean()), wavenumbers, sigma).split(
        spectrum[None]
    )
    return (positive - background)[0] if is_fluorescent(positive, positive - background) else spectrum


def is_fluorescent(spectrum: Array, corrected: Array) -> bool:
    return bool(not 0 < (1 - FLUORESCENT_SHARE) * spectrum.sum() <= corrected.sum())

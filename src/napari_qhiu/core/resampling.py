"""Reads spectra between their bands without broadening them, by a windowed sinc."""

import numpy as np

from .arrays import Array

# Bands on either side. Half a band off, white noise keeps 96% of its variance; a straight line keeps 50%.
REACH = 12
# A sinc needs even steps. Where one differs from the next by more than this factor, the axis is stitched.
_EVEN = 1.3
# So many bands are made by one matrix product.
_BLOCK = 32


def reaches(axis: Array, left: Array, allowed: Array) -> Array:
    """Return how many bands on either side may serve a point just above each of the bands `left`.

    They are `allowed`, and evenly spaced. At an end or a seam that leaves one, and so a straight line.
    """
    steps = np.diff(axis)
    seams = np.maximum(steps[1:] / steps[:-1], steps[:-1] / steps[1:]) > _EVEN
    inner = allowed[:-2] & allowed[2:] & ~seams
    stops = np.flatnonzero(~np.r_[False, inner, False, False])
    above = np.searchsorted(stops, left, side="right")
    return np.asarray(np.minimum(left - stops[above - 1] + 1, stops[above] - left).clip(1, REACH))


def sinc_weights(fraction: Array, reach: Array) -> Array:
    """Return (point, 2 * REACH) Lanczos weights, the first for the band REACH - 1 below the point's own."""
    distance = (np.arange(1 - REACH, REACH + 1) - fraction[:, None]).astype(np.float32)
    scaled = distance / reach[:, None].astype(np.float32)
    weights = (np.sinc(distance) * np.sinc(scaled) * (np.abs(scaled) < 1)).astype(float)
    weights /= weights.sum(axis=1, keepdims=True)
    # A slope must come through exactly: a laser's tail is a thousand times steeper than a band.
    tilt = np.einsum("ij,ij->i", weights, distance)
    weights[:, REACH - 1] += tilt
    weights[:, REACH] -= tilt
    return weights


def resampled(spectra: Array, left: Array, fraction: Array, reach: Array) -> Array:
    """Return (..., band) spectra at the ascending positions `left + fraction`, counted in bands."""
    rows, weights = spectra.reshape(-1, spectra.shape[-1]), sinc_weights(fraction, reach)
    result = np.empty((len(rows), len(left)), spectra.dtype)
    for start in range(0, len(left), _BLOCK):
        part = slice(start, start + _BLOCK)
        own = left[part] - left[start]
        matrix = np.zeros((own[-1] + 2 * REACH, len(own)), spectra.dtype)
        matrix[own[:, None] + np.arange(2 * REACH), np.arange(len(own))[:, None]] = weights[part]
        first = left[start] + 1 - REACH
        low, high = max(first, 0), min(first + len(matrix), rows.shape[1])
        np.matmul(rows[:, low:high], matrix[low - first : high - first], out=result[:, part])
    return result.reshape(*spectra.shape[:-1], len(left))


def interpolated(wavenumbers: Array, axis: Array, spectra: Array) -> Array:
    """Like `np.interp`, for (..., band) spectra at ascending wavenumbers."""
    position = np.interp(wavenumbers, axis, np.arange(len(axis)))
    left = position.astype(int)
    return resampled(spectra, left, position - left, reaches(axis, left, np.ones(len(axis), bool)))

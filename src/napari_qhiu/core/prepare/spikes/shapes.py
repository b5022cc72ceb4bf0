"""Tell a cosmic ray from a Raman band by its shape: a ray ends abruptly, a band has wings."""

import numpy as np

from ...arrays import Array

# SHARP is too narrow for the only band of a pixel, but could be one among others.
NOISE, BAND, SHARP, SPIKE = range(4)

WINDOW = np.arange(-12, 13)
"""The bands that are looked at, counted from the peak."""
PEAK = len(WINDOW) // 2

_CORE = 4  # Bands further from the peak than this give the baseline and the local noise.
_WIDEST = 6  # bands of one ray, its tails included
_SIGNIFICANT = 5.8  # deviations, of the peak
_RAISED = 3.0  # deviations, of the bands beside it


def _band_shapes(*widths: float) -> Array:
    """Return (shape, band): Gaussian to Lorentzian bands near the peak, of these full widths."""
    offset = 2 * (WINDOW / np.array(widths)[:, None, None] - np.linspace(-0.4, 0.4, 9)[:, None])
    shapes = [share / (1 + offset**2) + (1 - share) * 0.5 ** (offset**2) for share in (0, 0.4, 0.9)]
    return np.reshape(shapes, (-1, len(WINDOW)))


_SHARP_SHAPES = _band_shapes(1.5, 1.75, 2.05, 2.35, 2.65)
_BAND_SHAPES = _band_shapes(3.0, 3.4, 3.9, 4.6, 5.5, 6.8, 8.5, 11.0)


def judge(own: Array, residual: Array, around: Array, inside: Array, deviation: Array) -> tuple[Array, Array]:
    """Return a verdict on each peak, and (peak, band) what a ray would have added there.

    All but the noise's `deviation` are (peak, band) windows: `own` of the spectrum, `residual` of what its
    neighbours do not explain, `around` of their sum, and `inside` False beyond the ends of the spectrum.
    """
    flanks = inside & (np.abs(WINDOW) > _CORE)
    rise = _detrended(residual, flanks)
    significant = rise[:, PEAK] > _SIGNIFICANT * deviation
    deviation = np.maximum(deviation, 0.8 * np.sqrt(_squares(rise, flanks) / flanks.sum(axis=1)))
    raised = inside & (rise > _RAISED * deviation[:, None])
    run = np.zeros_like(raised)
    run[:, PEAK:] = np.logical_and.accumulate(raised[:, PEAK:], axis=1)
    run[:, PEAK::-1] = np.logical_and.accumulate(raised[:, PEAK::-1], axis=1)
    narrow = (rise[:, PEAK] > _SIGNIFICANT * deviation) & (run.sum(axis=1) <= _WIDEST)
    run &= narrow[:, None]

    rise = _detrended(residual, inside & ~run)
    added = rise * run
    pairs = inside[:, 1:] & inside[:, :-1]
    smoother = _squares(np.diff(own - added), pairs) < _squares(np.diff(own), pairs)

    # A band must fit clearly worse than the ray does, for noise and for our shapes being only models.
    misfit = _squares(rise, inside & ~run) + 3 * deviation**2 + 0.01 * _squares(rise, run)
    level = _detrended(residual, inside) * inside
    needed = _squares(level, inside) - misfit
    around = _detrended(around, inside)
    shared = _explained(np.einsum("pb,pb->p", level, around), _squares(around, inside))
    is_band, is_sharp = ~narrow | (shared > needed), np.zeros_like(narrow)
    open_ = ~is_band & smoother
    for fits, shapes in ((is_band, _BAND_SHAPES), (is_sharp, _SHARP_SHAPES)):
        fits[open_] = _best_band(level[open_], inside[open_], shapes) > needed[open_]
    return np.select([~significant, is_band, ~smoother, is_sharp], [NOISE, BAND, NOISE, SHARP], SPIKE), added


def _squares(values: Array, used: Array) -> Array:
    return np.einsum("pb,pb->p", values * used, values)


def _lines(used: Array) -> Array:
    """Return (2, peak, band): a constant and a slope, orthonormal over the bands used."""
    lines = np.array([np.ones(used.shape), WINDOW - (used @ WINDOW / used.sum(axis=1))[:, None]])
    return lines / np.sqrt((lines**2 * used).sum(axis=2, keepdims=True))


def _detrended(values: Array, used: Array) -> Array:
    lines = _lines(used)
    return values - np.einsum("lp,lpb->pb", np.einsum("lpb,pb->lp", lines, values * used), lines)


def _best_band(level: Array, inside: Array, shapes: Array) -> Array:
    """The most that one of the shapes, on a straight line, takes from each window's sum of squares."""
    constant, slope = _lines(inside) * inside @ shapes.T
    return _explained(level @ shapes.T, inside @ shapes.T**2 - constant**2 - slope**2).max(axis=1)


def _explained(product: Array, square: Array) -> Array:
    return np.maximum(product, 0) ** 2 / np.where(square > 0, square, np.inf)

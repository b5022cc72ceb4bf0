"""Find the values that cosmic rays raised, and what they should be.

Each spectrum is predicted as a mixture of its spatial neighbours, which accounts for every band that
the tissue around it has too. What rises far above that prediction is a suspect, and its shape tells
a ray from the band of a droplet or crystal that fills one pixel: a ray ends abruptly, a band has wings.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .screening import GROUP, LAG, screen
from .wide import wide_repairs

HALO = 1
"""How many pixels around a tile are needed for its edge to be treated like its middle."""

_FEWEST_BANDS = 24  # to measure the noise beside a peak
_BATCH = 512  # suspects judged at once
_COMPANY = 0.1  # Peaks this high, relative to a suspect, bear on what it is.
_CROWD = 4  # So many narrow peaks in one spectrum are a compound on a coarse axis.

# The pixel itself, then its neighbours, as (dy, dx).
_AROUND = ((0, 0), *((dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx))
_ALONG = tuple((0, dx) for dx in (0, -1, 1, -2, 2, -3, 3, -4, 4))

# SHARP is too narrow for the only band of a pixel, but could be one among others.
NOISE, BAND, SHARP, SPIKE = range(4)

WINDOW = np.arange(-12, 13)
"""The bands that are looked at, counted from the peak."""
PEAK = len(WINDOW) // 2

_CORE = 4  # Bands further from the peak than this give the baseline and the local noise.
_WIDEST = 6  # bands of one ray, its tails included
_SETTLED, _TRACE = 8, 0.03  # What may be left around a repaired ray: deviations, or a share of its height.
_SIGNIFICANT = 5.8  # deviations, of the peak
_RAISED = 3.0  # deviations, of the bands beside it
_LOCAL_NOISE = 0.8  # The scatter beside a peak is measured on few bands, so it counts for a little less.
_SAME_RAY = 4  # deviations by which two pixels must top all the others to count as hit together
# A band's shape must fit worse than a ray by so many variances, and by this share of the peak's square.
_NOISE_MARGIN, _SHAPE_MARGIN = 3, 0.01


def _band_shapes(*widths: float) -> Array:
    """Return (shape, band): Gaussian to Lorentzian bands near the peak, of these full widths."""
    offset = 2 * (WINDOW / np.array(widths)[:, None, None] - np.linspace(-0.4, 0.4, 9)[:, None])
    shapes = [share / (1 + offset**2) + (1 - share) * 0.5 ** (offset**2) for share in (0, 0.4, 0.9)]
    return np.reshape(shapes, (-1, len(WINDOW)))


_SHARP_SHAPES = _band_shapes(1.5, 1.75, 2.05, 2.35, 2.65)
_BAND_SHAPES = _band_shapes(3.0, 3.4, 3.9, 4.6, 5.5, 6.8, 8.5, 11.0)


class Spikes(NamedTuple):
    """`tile[ys, xs, bands] = repaired` makes the repair."""

    ys: Array
    xs: Array
    bands: Array
    repaired: Array
    doubtful: Array
    """(n, 3): the y, x and band of each wide spike that stays, since it could be a band."""


def find_spikes(tile: Array, valid: Array, *, scattered: bool = False) -> Spikes:
    """Find the values that cosmic rays raised, and what they should be.

    A spectrum with no neighbour, or with under 24 bands, is left alone: nothing tells its rays from bands.

    Parameters
    ----------
    tile : (y, x, band) array
        Finite, C-contiguous, float32 or float64, of any scale and offset. It is not changed.
    valid : (y, x) bool array
        The pixels to search and to compare with.
    scattered : bool
        Whether the pixels are unrelated points. Any of them may then hold narrow bands of its own.

    Returns
    -------
    Spikes
    """
    spectra = tile.reshape(-1, tile.shape[2])
    grid: Array = np.asarray(valid, bool).reshape(1 if scattered or 1 in valid.shape else len(valid), -1)
    groups = _groups(grid)
    room = _BATCH + spectra.shape[1] // LAG + 2
    suspects, grams = np.empty((room, 3)), np.empty((room, GROUP, GROUP))
    finds, settled = [np.empty((0, 3))], [np.empty((0, 2), np.intp)]
    lone = np.full((len(spectra), 2), -1)
    start = 0 if spectra.shape[1] >= _FEWEST_BANDS else len(spectra)
    # A power of two rounds nothing, so the finds do not depend on what else is in the tile.
    steps = np.abs(np.diff(spectra[grid.ravel(), :: max(spectra.shape[1] // 8, 1)].astype(float)))
    scale = 2.0 ** -np.round(np.log2(np.median(steps[steps > 0]))) if steps.any() else 1.0
    while start < len(spectra):
        start, count = screen(spectra, scale, groups, grid.shape[1], start, suspects, grams, lone)
        if count:
            suspects[:count, 2] /= scale
            grams[:count] /= scale**2
            repairs, done = _repairs(spectra, groups, suspects[:count], grams[:count], scattered)
            finds.append(repairs)
            settled.append(done)
    pixels, peaks = np.concatenate(settled).T
    near, place = np.nonzero(np.abs(lone[pixels] - peaks[:, None]) <= LAG)
    lone[pixels[near], place] = -1
    narrow, doubts = np.concatenate(finds), []
    for pixel in np.flatnonzero((lone >= 0).any(axis=1)):
        wide, doubtful = wide_repairs(spectra, groups[pixel], lone[pixel], narrow)
        finds.append(wide)
        doubts += [(*divmod(pixel, tile.shape[1]), band) for band in doubtful]
    # Two suspects may lie on one ray, and a wide one overrules what was made of its parts.
    rows = np.concatenate(finds)[::-1]
    _, once = np.unique(rows[:, 0] * spectra.shape[1] + rows[:, 1], return_index=True)
    pixels, bands, repaired = rows[once].T
    ys, xs = np.divmod(pixels.astype(np.intp), tile.shape[1])
    doubtful_places = np.array(doubts, np.intp).reshape(-1, 3)
    return Spikes(ys, xs, bands.astype(np.intp), repaired.astype(tile.dtype), doubtful_places)


def _groups(valid: Array) -> Array:
    """Return (pixel, GROUP): each pixel and its neighbours, -1 for none. A pixel on its own is -1 too."""
    height, width = valid.shape
    reach = GROUP // 2
    index = np.pad(np.where(valid, np.arange(valid.size).reshape(valid.shape), -1), reach, constant_values=-1)
    offsets = _ALONG if height == 1 else _AROUND
    groups = np.stack(
        [index[reach + dy :, reach + dx :][:height, :width].ravel() for dy, dx in offsets], axis=1
    )
    groups[(groups[:, 1:] < 0).all(axis=1)] = -1
    return groups


def _repairs(
    spectra: Array, groups: Array, suspects: Array, grams: Array, scattered: bool
) -> tuple[Array, Array]:
    """Judge the suspects as narrow rays.

    Return a row (pixel, band, repaired value) for each value that one raised, and a row (pixel, band) for
    each ray that is thereby gone, and so was no part of a wide one.
    """
    pixels, peaks = suspects[:, :2].T.astype(np.intp)
    deviation = suspects[:, 2]
    bands, members = peaks[:, None] + WINDOW, groups[pixels]
    inside = (bands >= 0) & (bands < spectra.shape[1])
    windows = spectra[members[:, :, None], bands.clip(0, spectra.shape[1] - 1)[:, None]].astype(float)
    windows *= (members >= 0)[:, :, None]
    weights, trusted = _mixture(windows, members >= 0, inside, grams, deviation)
    own = windows[:, 0]
    residual, around = (np.einsum("pg,pgb->pb", share, windows) for share in (weights, trusted))
    verdicts, added = _judge(own, residual, around, inside, deviation)

    kept = verdicts != NOISE
    pixels, bands, own, added, verdicts, residual = (
        a[kept] for a in (pixels, bands, own, added, verdicts, residual)
    )
    heights = residual[:, PEAK] - np.median(residual, axis=1)
    peers = (pixels[:, None] == pixels) & (heights > _COMPANY * heights[:, None])
    in_company = (peers & (verdicts == BAND)).any(axis=1) | scattered
    crowded = (peers & (verdicts != BAND)).sum(axis=1) + in_company >= _CROWD
    is_ray = ((verdicts == SPIKE) | ((verdicts == SHARP) & ~in_company)) & ~crowded
    ray, offset = np.nonzero(is_ray[:, None] & (added > 0))
    repairs = np.column_stack([pixels[ray], bands[ray, offset], (own - added)[ray, offset]])

    left = np.ptp(residual - added, axis=1)
    gone = left < np.maximum(_SETTLED * np.median(np.abs(np.diff(residual)), axis=1), _TRACE * heights)
    return repairs, np.column_stack([pixels, bands[:, PEAK]])[
        is_ray & gone & ((added > 0).sum(axis=1) <= _CORE)
    ]


def _mixture(
    windows: Array, present: Array, inside: Array, grams: Array, deviation: Array
) -> tuple[Array, Array]:
    """Return (suspect, GROUP) weights that take its neighbours from a pixel, and which neighbours to trust.

    The mixture is fitted without the suspect's own bands, so that a ray cannot bend it.
    """
    before, here, after = (slice(at, len(WINDOW) - 2 * LAG + at) for at in (0, LAG, 2 * LAG))
    low = np.where(inside[:, None, before], windows[..., before], windows[..., after])
    high = np.where(inside[:, None, after], windows[..., after], low)
    relief = (windows[..., here] - (low + high) / 2) * inside[:, None, here]
    rest = grams - relief @ relief.mT
    at_peak = relief[..., PEAK - LAG]

    # A neighbour that alone shares the peak may have been hit by the same ray.
    at_peak[~present] = -np.inf
    order = 1 + np.argsort(at_peak[:, 1:], axis=1)
    twin, second = np.take_along_axis(at_peak, order[:, :-3:-1], axis=1).T
    neighbours = present & (np.arange(GROUP) > 0)
    trusted = neighbours & (np.arange(GROUP) != order[:, -1:])
    hit_too = np.minimum(twin, at_peak[:, 0]) - second > _SAME_RAY * deviation
    hit_too &= trusted.any(axis=1)
    return _regress(rest, grams, np.where(hit_too[:, None], trusted, neighbours)), trusted


def _regress(rest: Array, grams: Array, used: Array) -> Array:
    """Return the weights, the first being 1, that leave the least of a group's reliefs."""
    # The ridge is as large as the rounding errors of `rest`, which grow with what was taken out of it.
    ridge = 1e-6 * np.einsum("pgg->pg", grams)
    ridge = np.where(used & (ridge > 0), ridge, 1.0)
    system = rest * (used[:, :, None] & used[:, None, :]) + ridge[:, :, None] * np.eye(GROUP)
    weights = -np.linalg.solve(system, (rest[:, 0] * used)[..., None])[..., 0]
    weights[:, 0] = 1
    return weights


def _judge(
    own: Array, residual: Array, around: Array, inside: Array, deviation: Array
) -> tuple[Array, Array]:
    """Return a verdict on each peak, and (peak, band) what a ray would have added there.

    All but the noise's `deviation` are (peak, band) windows: `own` of the spectrum, `residual` of what its
    neighbours do not explain, `around` of their sum, and `inside` False beyond the ends of the spectrum.
    """
    flanks = inside & (np.abs(WINDOW) > _CORE)
    rise = _detrended(residual, flanks)
    significant = rise[:, PEAK] > _SIGNIFICANT * deviation
    deviation = np.maximum(deviation, _LOCAL_NOISE * np.sqrt(_squares(rise, flanks) / flanks.sum(axis=1)))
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
    misfit = (
        _squares(rise, inside & ~run) + _NOISE_MARGIN * deviation**2 + _SHAPE_MARGIN * _squares(rise, run)
    )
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

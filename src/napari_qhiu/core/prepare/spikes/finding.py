"""Find the values that cosmic rays raised, and what they should be.

Each spectrum is predicted as a mixture of its spatial neighbours, which accounts for every band that
the tissue around it has too. What rises far above that prediction is a suspect, and `shapes`
tells a ray from the band of a droplet or crystal that fills one pixel alone.
"""

import numpy as np

from ...arrays import Array
from .screening import GROUP, LAG, screen
from .shapes import BAND, NOISE, PEAK, SHARP, SPIKE, WINDOW, judge

HALO = 1
"""How many pixels around a tile are needed for its edge to be treated like its middle."""

_FEWEST_BANDS = 24
_BATCH = 512  # suspects judged at once
_COMPANY = 0.1  # Peaks this high, relative to a suspect, bear on what it is.
_CROWD = 4  # So many narrow peaks in one spectrum are a compound on a coarse axis.

# The pixel itself, then its neighbours, as (dy, dx).
_AROUND = ((0, 0), *((dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx))
_ALONG = tuple((0, dx) for dx in (0, -1, 1, -2, 2, -3, 3, -4, 4))


def find_spikes(tile: Array, valid: Array, *, scattered: bool = False) -> tuple[Array, Array, Array, Array]:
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
    ys, xs, bands, repaired : (n,) arrays
        `tile[ys, xs, bands] = repaired` makes the repair.
    """
    spectra = tile.reshape(-1, tile.shape[2])
    grid: Array = np.asarray(valid, bool).reshape(1 if scattered or 1 in valid.shape else len(valid), -1)
    groups = _groups(grid)
    room = _BATCH + spectra.shape[1] // LAG + 2
    suspects, grams = np.empty((room, 3)), np.empty((room, GROUP, GROUP))
    finds = [np.empty((0, 3))]
    start = 0 if spectra.shape[1] >= _FEWEST_BANDS else len(spectra)
    # A power of two rounds nothing, so the finds do not depend on what else is in the tile.
    steps = np.abs(np.diff(spectra[grid.ravel(), :: max(spectra.shape[1] // 8, 1)].astype(float)))
    scale = 2.0 ** -np.round(np.log2(np.median(steps[steps > 0]))) if steps.any() else 1.0
    while start < len(spectra):
        start, count = screen(spectra, scale, groups, grid.shape[1], start, suspects, grams)
        if count:
            suspects[:count, 2] /= scale
            grams[:count] /= scale**2
            finds.append(_repairs(spectra, groups, suspects[:count], grams[:count], scattered))
    pixels, bands, repaired = np.concatenate(finds).T
    ys, xs = np.divmod(pixels.astype(np.intp), tile.shape[1])
    return ys, xs, bands.astype(np.intp), repaired.astype(tile.dtype)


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


def _repairs(spectra: Array, groups: Array, suspects: Array, grams: Array, scattered: bool) -> Array:
    """Judge the suspects, and return a row (pixel, band, repaired value) for each value that a ray raised."""
    pixels, peaks = suspects[:, :2].T.astype(np.intp)
    deviation = suspects[:, 2]
    bands, members = peaks[:, None] + WINDOW, groups[pixels]
    inside = (bands >= 0) & (bands < spectra.shape[1])
    windows = spectra[members[:, :, None], bands.clip(0, spectra.shape[1] - 1)[:, None]].astype(float)
    windows *= (members >= 0)[:, :, None]
    weights, trusted = _mixture(windows, members >= 0, inside, grams, deviation)
    own = windows[:, 0]
    residual, around = (np.einsum("pg,pgb->pb", share, windows) for share in (weights, trusted))
    verdicts, added = judge(own, residual, around, inside, deviation)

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
    # Two suspects may lie on one ray.
    _, once = np.unique(pixels[ray] * spectra.shape[1] + bands[ray, offset], return_index=True)
    return np.column_stack([pixels[ray], bands[ray, offset], (own - added)[ray, offset]])[once]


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
    hit_too = np.minimum(twin, at_peak[:, 0]) - second > 4 * deviation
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

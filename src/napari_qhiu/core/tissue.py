"""Which pixels are sample, and which are slide, medium or embedding."""

from dataclasses import replace

import numpy as np

from .arrays import Array
from .axis import covered
from .result import Result

# Tissue has both of these bands, in cm-1: the bend of CH2, and amide I or the C=C of its lipids. Wax and
# plastics lack the second, water the first, and glass, silicon and fluoride both. Each is measured against
# the line between the two stretches beside it.
BEND = (1430, 1470), (1385, 1405), (1490, 1520)
AMIDE = (1645, 1680), (1500, 1530), (1705, 1730)
# An axis without them may have the stretch of CH, which tells tissue from all but wax and plastics.
STRETCH = (2850, 2950), (2740, 2790), (3010, 3040)
# Bone and calcified plaque are tissue too. Their highest band lies this close to that of phosphate.
PHOSPHATE, PHOSPHATE_REACH = 960, 10
# A band counts if it reaches this share of the height within so many cm-1, in a component that is not rare.
LEAST_BAND, NEARBY, RARE = 0.1, 600, 0.02
# A pixel is bare if it has under this share of what is usual for its sample's tissue...
BARE = 0.25
# ...and such pixels are a kind of their own: this share of all, and so many times those up to twice as
# bright.
LEAST_BARE, DISTINCT = 0.02, 1.5
# A medium has under this share of the tissue's organic matter, both in itself and for its total signal.
THINNER = 0.5
# Debris is dragged along rows of at least so many pixels. It lies even to within this share of the tissue's
# organic matter, and can be somewhat thicker than a medium.
SHORTEST_ROW, EVEN, THINNER_ROW = 8, 0.08, 0.7
# If this share of the samples have bare pixels, all are taken to.
MANY_SAMPLES = 0.25
# A sample may be this many times dimmer than the others. Below that, it is empty.
DIMMEST = 5
# A component is the substrate's if, at the bare rim of the field, it has this share of the tissue's usual
# total.
AT_THE_RIM = 0.1
# So many pixels of a sample show what is usual.
USUAL_PIXELS = 20_000


def find_tissue(result: Result) -> Result:
    """Find which pixels are sample. A run does this by itself.

    Tissue is told by the bands of organic matter, or on an axis without them by the total amount. Where the
    pixels that lack them form a kind of their own, they are slide, medium or embedding. Components that are
    marked as not tissue do not count. A deposit without those bands, such as a crystal, is tissue unless it
    is also what surrounds the sample.

    Parameters
    ----------
    result : Result

    Returns
    -------
    Result
        With `tissue` found anew.

    Raises
    ------
    Nothing
        Where no pixel stands apart, all are tissue.
    """
    used = [np.isfinite(maps[..., 0]) for maps in result.maps]
    own = ~np.isin(range(len(result.names)), result.not_tissue)
    marker = _marker(result, np.nan_to_num(result.means).mean(axis=0) * own) * own
    organic = [np.nan_to_num(maps @ marker.astype(maps.dtype)) for maps in result.maps]
    usual = np.array([_usual(values) for values in organic])
    usual = np.maximum(usual, _usual(usual) / DIMMEST)
    lacking, counts = [], []
    for maps, inside, values, level in zip(result.maps, used, organic, usual, strict=True):
        totals = maps.sum(axis=2)
        least = np.maximum(_medium(values[inside], totals[inside], level), _stripes(values, totals, level))
        step = BARE * (level - least)
        lacking.append(inside & (values < least + step))
        counts.append((lacking[-1].sum(), (inside & (values < least + 2 * step)).sum(), inside.sum()))
    low, near, total = np.transpose(counts)
    has_bare = (low > LEAST_BARE * total) & (low > DISTINCT * (near - low))
    has_bare |= has_bare.mean() >= MANY_SAMPLES  # so that a study's samples are treated alike
    bare = [pixels & has for pixels, has in zip(lacking, has_bare, strict=True)]
    if has_bare.any():
        bare = _without_deposits(result, bare, own)
    return replace(result, tissue=[inside & ~pixels for inside, pixels in zip(used, bare, strict=True)])


def _marker(result: Result, means: Array) -> Array:
    """Return how much organic matter an amount of 1 of each component stands for."""
    axis, spectra = result.wavenumbers, result.spectra
    for bands in ((BEND, AMIDE), (STRETCH,)):
        masks = [[(axis >= low) & (axis <= high) for low, high in band] for band in bands]
        if not (covered(axis, np.mean(bands, axis=2).ravel()).all() and np.any(masks, axis=2).all()):
            continue
        heights = []
        for band in masks:
            at, left, right = (axis[mask].mean() for mask in band)
            top, low, high = (spectra[:, mask].mean(axis=1) for mask in band)
            heights.append(top - low - (high - low) * (at - left) / (right - left))
        weakest, near = np.min(heights, axis=0).clip(0), np.abs(axis - bands[0][0][0]) < NEARBY
        if ((weakest > LEAST_BAND * spectra[:, near].max(axis=1)) & (means > RARE * means.sum())).any():
            mineral = np.abs(axis[near][spectra[:, near].argmax(axis=1)] - PHOSPHATE) < PHOSPHATE_REACH
            return np.where(mineral, weakest.max(), weakest)
    return np.ones(len(means))


def _medium(organic: Array, totals: Array, usual: float) -> float:
    """Return the organic matter in the emptiest pixels, if they are a medium that holds some."""
    if not organic.size:
        return 0.0
    least = float(np.quantile(organic, LEAST_BARE))
    emptiest, fullest = organic <= least, organic >= min(usual, organic.max())
    thinner = (
        organic[emptiest].sum() * totals[fullest].sum()
        < THINNER * organic[fullest].sum() * totals[emptiest].sum()
    )
    return least if thinner and least < THINNER * usual else 0.0


def _stripes(organic: Array, totals: Array, usual: float) -> Array:
    """Return (y, 1): the organic matter that lies evenly under a row, as when the laser drags debris."""
    if min(organic.shape) < SHORTEST_ROW or np.isnan(totals).any() or not (full := organic >= usual).any():
        return np.zeros((len(organic), 1))
    if organic.min() > THINNER * usual:  # no medium is in sight, so the rows are layers
        return np.zeros((len(organic), 1))
    least, quarter = np.quantile(organic, (LEAST_BARE, 0.25), axis=1, keepdims=True)
    low = organic <= quarter
    share = (organic * low).sum(axis=1, keepdims=True) * totals[full].sum()
    thinner = share < THINNER_ROW * organic[full].sum() * (totals * low).sum(axis=1, keepdims=True)
    return np.asarray(least * (thinner & (quarter - least < EVEN * usual) & (least < THINNER_ROW * usual)))


def _usual(values: Array) -> float:
    """Return the value below which half of the sum lies. However many zeros there are, they do not count."""
    ordered = np.sort(values.ravel()[:: values.size // USUAL_PIXELS | 1].clip(0))
    sums = np.cumsum(ordered, dtype=float)
    return float(ordered[np.searchsorted(sums, sums[-1] / 2)])


def _without_deposits(result: Result, bare: list[Array], own: Array) -> list[Array]:
    """Keep as tissue the pixels that are full of something that does not surround the samples."""
    totals = [np.nan_to_num(maps @ own.astype(maps.dtype)) for maps in result.maps]
    usual = _usual(np.array([_usual(total * ~low) for total, low in zip(totals, bare, strict=True)]))
    inner = own.copy()
    for maps, low in zip(result.maps, bare, strict=True):
        rim = low.copy()
        rim[1:-1, 1:-1] = False
        if rim.sum() > LEAST_BARE * 2 * sum(rim.shape):
            inner &= maps[rim].mean(axis=0) < AT_THE_RIM * usual
    return [
        low & ~(maps[..., inner].sum(axis=2) > 2 * BARE * usual)
        for maps, low in zip(result.maps, bare, strict=True)
    ]

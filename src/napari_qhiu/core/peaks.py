"""The main bands of a spectrum, for labels."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .axis import segments

# Of a spectrum's height. A lower peak is not worth a label.
_LEAST_PROMINENCE = 0.03


def main_peaks(spectrum: ArrayLike, wavenumbers: ArrayLike, n: int = 6) -> Array:
    """Return the indices of at most `n` peaks, chosen by prominence, in ascending order.

    Peaks lie at least 2% of the analysed range apart, so that their labels do not collide.
    The end of an interval is never a peak.

    Examples
    --------
    >>> main_peaks([0, 3, 0, 1, 0, 2, 0], [1, 2, 3, 4, 5, 6, 7], 2)
    array([1, 5])
    """
    values, axis = np.asarray(spectrum, dtype=float), np.asarray(wavenumbers, dtype=float)
    finite = np.flatnonzero(np.isfinite(values))
    if finite.size < 3:
        return np.array([], dtype=int)
    values, axis = values[finite], axis[finite]
    parts = segments(axis)
    least = _LEAST_PROMINENCE * np.ptp(values)
    found = [
        (prominence, part.start + index) for part in parts for index, prominence in prominences(values[part])
    ]
    spacing = 0.02 * sum(np.ptp(axis[part]) for part in parts)
    chosen: list[int] = []
    for prominence, index in sorted(found, reverse=True):
        if len(chosen) >= n or prominence < least:
            break
        if all(abs(axis[index] - axis[other]) >= spacing for other in chosen):
            chosen.append(index)
    return finite[sorted(chosen)]


def prominences(values: Array) -> list[tuple[int, float]]:
    """Return (index, prominence) of each local maximum, as scipy.signal would: it is slow to import."""
    changes = np.flatnonzero(np.diff(values))
    rises = values[changes + 1] > values[changes]
    turns = np.flatnonzero(rises[:-1] & ~rises[1:])
    peaks = (changes[turns] + 1 + changes[turns + 1]) // 2
    heights = values[peaks].tolist()
    valleys = np.minimum.reduceat(values, np.r_[0, peaks]).tolist()
    left, right = _bases(heights, valleys), _bases(heights[::-1], valleys[::-1])[::-1]
    return [
        (int(peak), height - max(bases))
        for peak, height, *bases in zip(peaks, heights, left, right, strict=True)
    ]


def _bases(heights: list[float], valleys: list[float]) -> list[float]:
    """Return the lowest point between each peak and the nearest higher one before it."""
    bases, higher = [], list[tuple[float, float]]()
    for height, base in zip(heights, valleys, strict=False):
        while higher and higher[-1][0] <= height:
            base = min(base, higher.pop()[1])
        higher.append((height, base))
        bases.append(base)
    return bases

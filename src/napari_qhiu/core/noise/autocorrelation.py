"""Pearson's correlation of spectra and maps with themselves, shifted."""

import numpy as np

from ..arrays import Array
from ..compiled import kernel

# The sums over pairs (a, b) that a correlation needs.
COUNT, A, B, AA, BB, AB = range(6)


def spectral_autocorrelation(spectra: Array, segments: Array, shift: int) -> Array:
    """Return |r| for each (spectrum, band) row. No pair of bands spans two intervals."""
    sums = np.zeros((6, len(spectra)))
    paired = segments[shift:] == segments[:-shift]
    _add_band_pairs(np.ascontiguousarray(spectra), paired, shift, sums)
    return correlation(sums)


def pixel_pair_sums(maps: Array, mask: Array, shape: tuple[int, int], shifts: tuple[int, int]) -> Array:
    """Return the (direction, sum, map) sums of (y, x, map) values, over pairs that start within `shape`."""
    sums = np.zeros((2, 6, maps.shape[2]))
    mask = np.ascontiguousarray(mask)
    _add_pixel_pairs(maps, mask, *shape, shifts[0], 0, sums[0])
    _add_pixel_pairs(maps, mask, *shape, 0, shifts[1], sums[1])
    return sums


def correlation(sums: Array) -> Array:
    """Return |r|, or NaN where there are under three pairs or nothing varies."""
    count = np.maximum(sums[COUNT], 1)
    spread_a, spread_b = sums[AA] - sums[A] ** 2 / count, sums[BB] - sums[B] ** 2 / count
    defined = (count > 2) & (spread_a > 1e-12 * sums[AA]) & (spread_b > 1e-12 * sums[BB])
    spread = np.sqrt(np.where(defined, spread_a, np.nan)) * np.sqrt(np.where(defined, spread_b, np.nan))
    return np.minimum(np.abs(sums[AB] - sums[A] * sums[B] / count) / spread, 1)


@kernel
def _add_band_pairs(spectra: Array, paired: Array, shift: int, sums: Array) -> None:
    for row in range(len(spectra)):
        first, second = spectra[row], spectra[row, shift:]
        n = sum_a = sum_b = aa = bb = ab = 0.0
        for j in range(len(paired)):
            weight = np.float64(paired[j])
            a, b = weight * first[j], weight * second[j]
            n, sum_a, sum_b = n + weight, sum_a + a, sum_b + b
            aa, bb, ab = aa + a * a, bb + b * b, ab + a * b
        sums[COUNT, row], sums[A, row], sums[B, row] = n, sum_a, sum_b
        sums[AA, row], sums[BB, row], sums[AB, row] = aa, bb, ab


@kernel
def _add_pixel_pairs(
    maps: Array, mask: Array, rows: int, columns: int, down: int, right: int, sums: Array
) -> None:
    sum_a, sum_b, aa, bb, ab = sums[A], sums[B], sums[AA], sums[BB], sums[AB]
    pairs = 0
    for y in range(min(rows, maps.shape[0] - down)):
        for x in range(min(columns, maps.shape[1] - right)):
            if mask[y, x] and mask[y + down, x + right]:
                pairs += 1
                first, second = maps[y, x], maps[y + down, x + right]
                for j in range(len(first)):
                    a, b = np.float64(first[j]), np.float64(second[j])
                    sum_a[j] += a
                    sum_b[j] += b
                    aa[j] += a * a
                    bb[j] += b * b
                    ab[j] += a * b
    for j in range(sums.shape[1]):
        sums[COUNT, j] = pairs

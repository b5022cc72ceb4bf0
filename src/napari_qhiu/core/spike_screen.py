"""The quick first pass for cosmic rays: which values stand far above what their neighbours predict?

It works on the relief of a spectrum, each value's height above the two values `LAG` bands away,
which holds the narrow features and none of the background.
"""

import numpy as np

from .arrays import Array
from .compiled import kernel

LAG = 4
GROUP = 9
"""A pixel and its eight neighbours."""

_SUSPECT = 4.2  # deviations
_RELIEF_VARIANCE = 1.5  # of white noise, relative to that of the values
_LAGS_ACROSS = 17  # how many offsets along x two members of a group can have


@kernel
def screen(
    spectra: Array, groups: Array, width: int, start: int, suspects: Array, grams: Array
) -> tuple[int, int]:
    """Search pixels from `start` until the outputs are full. Return where to go on, and how many were found.

    `groups` is (pixel, GROUP): the pixel itself and its neighbours, -1 where there is none.
    Each of `suspects` gets (pixel, band, noise deviation), and each of `grams` the products of the group's reliefs.
    """
    bands = spectra.shape[1]
    ring = 2 * width + 3 if len(spectra) > width else GROUP  # reliefs are kept while a group may need them
    relief = np.zeros((ring + 1, bands), spectra.dtype)  # the last stands in for missing neighbours
    products = np.empty((ring, 3 * _LAGS_ACROSS))
    slots, rows = np.empty(GROUP, np.intp), np.empty(GROUP, np.intp)
    gram, system, weights = np.empty((GROUP, GROUP)), np.empty((GROUP, GROUP)), np.empty(GROUP)
    excess, bar, blocks = np.empty(bands), np.empty(bands), np.empty((2, bands))
    ready, found = max(start - ring // 2, 0), 0
    for pixel in range(start, len(spectra)):
        if found + bands // LAG >= len(suspects):
            return pixel, found
        while ready <= min(pixel + ring // 2, len(spectra) - 1):
            _relief(spectra[ready], relief[ready % ring])
            for lag in range(products.shape[1]):
                products[ready % ring, lag] = np.nan
            ready += 1
        group = groups[pixel]
        if group[0] < 0:
            continue
        for i in range(GROUP):
            slots[i], rows[i] = (group[i] % ring, group[i] // width) if group[i] >= 0 else (ring, 0)
        # Groups overlap, so most of the products are known already.
        for i in range(GROUP):
            for j in range(i + 1):
                product = 0.0
                if group[i] >= 0 and group[j] >= 0:
                    a, b = (i, j) if group[i] < group[j] else (j, i)
                    lag = (
                        group[b] - group[a] + (rows[b] - rows[a]) * (_LAGS_ACROSS - width) + _LAGS_ACROSS // 2
                    )
                    if np.isnan(products[slots[a], lag]):
                        products[slots[a], lag] = _dot(relief, slots[a], slots[b])
                    product = products[slots[a], lag]
                gram[i, j] = gram[j, i] = system[i, j] = product
        _solve(system, weights)
        _mix(relief, slots, weights, excess)
        if not _set_bar(spectra[pixel], relief[slots[0]], excess, blocks, bar):
            continue

        band = _next_peak(relief, slots, excess, bar, 0)
        while band >= 0:
            suspects[found, 0], suspects[found, 1] = pixel, band
            suspects[found, 2] = np.sqrt(bar[band] / _RELIEF_VARIANCE) / _SUSPECT
            for i in range(GROUP):
                for j in range(GROUP):
                    grams[found, i, j] = gram[i, j]
            found += 1
            band = _next_peak(relief, slots, excess, bar, band + LAG + 1)
    return len(spectra), found


@kernel
def _relief(spectrum: Array, out: Array) -> None:
    before, here, after, inner = spectrum[: -2 * LAG], spectrum[LAG:], spectrum[2 * LAG :], out[LAG:]
    for band in range(len(before)):
        inner[band] = here[band] - 0.5 * (np.float64(before[band]) + after[band])
    for band in range(LAG):
        out[band] = spectrum[band] - spectrum[band + LAG]
        out[-1 - band] = spectrum[-1 - band] - spectrum[-1 - band - LAG]


@kernel
def _dot(relief: Array, first: int, second: int) -> float:
    total = 0.0
    for band in range(relief.shape[1]):
        total += np.float64(relief[first, band]) * relief[second, band]
    return total


@kernel
def _solve(system: Array, weights: Array) -> None:
    """Find the weights, the first being 1, that leave the least of a group's reliefs. Overwrites `system`."""
    for i in range(GROUP):
        weights[i] = 1e-10 * system[i, i]  # a smaller pivot is a neighbour that adds nothing to the others
    for i in range(GROUP - 1, 0, -1):
        inverse = 1 / system[i, i] if system[i, i] > weights[i] else 0.0
        for j in range(i - 1, -1, -1):
            for k in range(j + 1):
                system[j, k] -= system[i, j] * inverse * system[i, k]
            system[i, j] *= inverse
    for i in range(GROUP):
        weights[i] = 1.0 if i == 0 else 0.0
        for j in range(i):
            weights[i] -= system[i, j] * weights[j]


@kernel
def _mix(relief: Array, slots: Array, weights: Array, out: Array) -> None:
    for i in range(0, GROUP, 3):
        a, b, c = slots[i], slots[i + 1], slots[i + 2]
        u, v, w = weights[i], weights[i + 1], weights[i + 2]
        for band in range(len(out)):
            out[band] = (
                (out[band] if i else 0.0) + u * relief[a, band] + v * relief[b, band] + w * relief[c, band]
            )


@kernel
def _set_bar(spectrum: Array, relief: Array, excess: Array, blocks: Array, bar: Array) -> bool:
    """Set the square of the excess that is suspect at each band. Return False for a flat spectrum.

    The variance is fitted as a constant plus shot noise, which grows with the intensity.
    """
    bands = len(excess)
    size = min(max(bands // 24, 2), 32)
    count = bands // size
    contrast, typical, darkest = 0.0, 0.0, np.inf
    for band in range(bands):
        contrast += abs(relief[band])
    for block in range(count):
        total = height = 0.0
        for band in range(np.uintp(block * size), np.uintp((block + 1) * size)):
            total += excess[band] ** 2
            height += spectrum[band] - excess[band]
        blocks[0, block], blocks[1, block] = total / size, height / size
        typical += np.sqrt(np.sqrt(np.sqrt(total / size))) / count
        darkest = min(darkest, height / size)
    # Neither the rounding errors of noise-free data nor single photons in the dark may count as outliers.
    step = np.inf
    for band in range(1, min(bands, 64)):
        change = abs(spectrum[band] - spectrum[band - 1])
        step = change if 0 < change < step else step
    floor = max((0.02 * contrast / bands) ** 2, _RELIEF_VARIANCE * step**2 if step < np.inf else 0.0)
    if not floor > 0:
        return False
    constant, gain = max(typical**8, floor), 0.0
    for _ in range(4):
        s0 = s1 = s2 = t0 = t1 = 0.0
        for block in range(count):
            rise = blocks[1, block] - darkest
            inverse = 1 / (constant + gain * rise)
            ratio = min(blocks[0, block] * inverse, 1.7 + 10 / size)  # a block with a ray counts for little
            s0, s1, s2 = s0 + inverse**2, s1 + rise * inverse**2, s2 + (rise * inverse) ** 2
            t0, t1 = t0 + ratio * inverse, t1 + ratio * rise * inverse
        scatter = s2 - s1 * (s1 / s0)
        gain = max((t1 - t0 * (s1 / s0)) / scatter, 0.0) if scatter > 0 else 0.0
        constant = max((t0 - gain * s1) / s0, 0.3 * constant, floor)
    for band in range(bands):
        rise = spectrum[band] - excess[band] - darkest
        bar[band] = _SUSPECT**2 * (constant + gain * (rise if rise > 0 else 0.0))
    return True


@kernel
def _next_peak(relief: Array, slots: Array, excess: Array, bar: Array, start: int) -> int:
    """Return the band of the next suspect peak, or -1."""
    peak, highest, own = -1, 0.0, slots[0]
    for band in range(np.uintp(start), np.uintp(len(bar))):
        if peak >= 0 and band > peak + LAG:
            break
        height, value = excess[band], relief[own, band]
        if value * abs(value) > bar[band]:
            # A ray during readout marks two pixels alike, and each would explain the other away.
            top = second = -np.inf
            for i in range(1, GROUP):
                other = relief[slots[i], band]
                top, second = max(top, other), max(second, min(top, other))
            height = max(height, value - second)
        if height * abs(height) > bar[band] and height > highest:
            peak, highest = np.intp(band), height
    return peak

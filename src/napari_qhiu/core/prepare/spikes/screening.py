"""The quick first pass for cosmic rays: which values stand far above what their neighbours predict?

It works on the relief of a spectrum, each value's height above the two values `LAG` bands away,
which holds the narrow features and none of the background.
"""

import numpy as np

from ...arrays import Array
from ...compiled import kernel
from .lone import LONE, find_twin, mark_lone

LAG = 4  # bands: just beyond the width of most rays
GROUP = 9
"""A pixel and its eight neighbours."""

_SUSPECT = 4.2  # deviations: noise reaches this in about one spectrum of 1,000 bands in a hundred
_NOISE_BLOCKS = 24  # stretches of a spectrum, to which its noise is fitted
# Chance lifts a block's variance to about `_CHANCE + _CHANCE_SMALL / size` times the true one. More is a ray.
_CHANCE, _CHANCE_SMALL = 1.7, 10
_FIRST_LENIENCY = 4.0  # times that, until the fit knows how the noise grows with the intensity
_SLOWEST_FALL = 0.2  # One round of that fit lowers its constant to no less than this share.
_STEP_VARIANCE = 0.4  # The floor under the variance, as a share of a typical step's size.
# Two pixels share a ray if both top the others by this many times their spread, the lower by a fifth of that.
_TWINS_ABOVE, _LOWER_TWIN = 1.5, 5
_RELIEF_VARIANCE = 1.5  # of white noise, relative to that of the values
_LAGS_ACROSS = 17  # how many offsets along x two members of a group can have
_STRIDE = 32  # bands that share one look for suspects


@kernel
def screen(
    spectra: Array,
    scale: float,
    groups: Array,
    width: int,
    start: int,
    suspects: Array,
    grams: Array,
    lone: Array,
) -> tuple[int, int]:
    """Search pixels from `start` until the outputs are full. Return where to go on, and how many were found.

    `scale` brings the spectra's differences near 1, for float32. `groups` is (pixel, GROUP): the pixel itself
    and its neighbours, -1 where there is none. Each of `suspects` gets (pixel, band, noise deviation), and
    each of `grams` the products of the group's reliefs, both scaled. `lone` is (pixel, 2), for `mark_lone`.
    """
    bands = spectra.shape[1]
    ring = 2 * width + 3 if len(spectra) > width else GROUP  # reliefs are kept while a group may need them
    relief = np.zeros((ring + 1, bands), np.float32)  # the last stands in for missing neighbours
    products = np.zeros((ring + 1, 3 * _LAGS_ACROSS))
    slots, places = np.empty(GROUP, np.intp), np.empty(GROUP, np.intp)
    system, weights = np.empty((GROUP, GROUP)), np.empty(GROUP)
    excess, bar = np.empty(bands, np.float32), np.empty(bands, np.float32)
    blocks = np.empty((2, bands))
    ready, found = max(start - ring // 2, 0), 0
    for pixel in range(start, len(spectra)):
        if found + bands // LAG + 1 >= len(suspects):
            return pixel, found
        while ready <= min(pixel + ring // 2, len(spectra) - 1):
            _relief(spectra[ready], scale, relief[ready % ring])
            for lag in range(products.shape[1]):
                products[ready % ring, lag] = 0.0
            ready += 1
        if groups[pixel, 0] < 0:
            continue
        for i in range(GROUP):
            member = groups[pixel, i]
            slots[i] = member % ring if member >= 0 else ring
            places[i] = member + member // width * (_LAGS_ACROSS - width)
        _multiply(relief, slots, places, products, system)
        for i in range(GROUP):
            for j in range(i + 1):
                grams[found, i, j] = grams[found, j, i] = system[i, j]
        twin = find_twin(system)
        _solve(system, weights)
        _mix(relief, slots, weights, excess)
        if _set_bar(spectra[pixel], scale, excess, blocks, bar) > LONE:
            mark_lone(relief, slots, excess, blocks[0], _block_size(bands), lone[pixel])
        band, first = _next_peak(relief, slots, excess, bar, 0), found
        while band >= 0:
            suspects[found, 0], suspects[found, 1] = pixel, band
            suspects[found, 2] = np.sqrt(bar[band] / _RELIEF_VARIANCE) / _SUSPECT
            for i in range(GROUP):
                for j in range(GROUP):
                    grams[found, i, j] = grams[first, i, j]
            found += 1
            band = _next_peak(relief, slots, excess, bar, band + LAG + 1)
        if twin and lone[pixel, 0] < 0:
            slots[twin] = ring
            _multiply(relief, slots, places, products, system)
            _solve(system, weights)
            _mix(relief, slots, weights, excess)
            if _set_bar(spectra[pixel], scale, excess, blocks, bar) > LONE:
                mark_lone(relief, slots, excess, blocks[0], _block_size(bands), lone[pixel])
    return len(spectra), found


@kernel
def _relief(spectrum: Array, scale: float, out: Array) -> None:
    before, here, after, inner = spectrum[: -2 * LAG], spectrum[LAG:], spectrum[2 * LAG :], out[LAG:]
    for band in range(len(before)):
        inner[band] = (here[band] - before[band] + (here[band] - after[band])) * (scale / 2)
    for band in range(LAG):
        out[band] = (spectrum[band] - spectrum[band + LAG]) * scale
        out[-1 - band] = (spectrum[-1 - band] - spectrum[-1 - band - LAG]) * scale


@kernel
def _multiply(relief: Array, slots: Array, places: Array, products: Array, gram: Array) -> None:
    """Fill the lower half of `gram`. Groups overlap, so `products` holds most of it already."""
    for i in range(GROUP):
        for j in range(i + 1):
            gram[i, j] = 0.0
            if max(slots[i], slots[j]) < len(relief) - 1:
                a, b = (slots[i], slots[j]) if places[i] < places[j] else (slots[j], slots[i])
                lag = abs(places[i] - places[j])
                if products[a, lag] == 0:
                    total = np.float32(0)
                    for band in range(relief.shape[1]):
                        total += relief[a, band] * relief[b, band]
                    products[a, lag] = total
                gram[i, j] = products[a, lag]


@kernel
def _solve(system: Array, weights: Array) -> None:
    """Find the weights, the first being 1, that leave the least of a group's reliefs. Overwrites `system`."""
    for i in range(GROUP):
        weights[i] = 3e-6 * system[i, i]  # a smaller pivot is a neighbour that adds nothing to the others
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
    own = slots[0]
    for band in range(len(out)):
        out[band] = relief[own, band]
    for i in range(1, GROUP, 2):
        a, b, u, v = slots[i], slots[i + 1], np.float32(weights[i]), np.float32(weights[i + 1])
        for band in range(len(out)):
            out[band] += u * relief[a, band] + v * relief[b, band]


@kernel
def _block_size(bands: int) -> int:
    return min(max(bands // _NOISE_BLOCKS, 2), 32)


@kernel
def _set_bar(spectrum: Array, scale: float, excess: Array, blocks: Array, bar: Array) -> float:
    """Set the square of the excess that is suspect at each band. Return how far one block tops the rest.

    The variance is fitted as a constant plus shot noise, which grows with the intensity.
    """
    bands, zero, level = len(excess), spectrum[0], bar
    for band in range(bands):
        level[band] = np.float32((spectrum[band] - zero) * scale) - excess[band]
    size = _block_size(bands)
    count = bands // size
    typical, darkest, strongest = 0.0, np.inf, np.float32(0)
    for block in range(count):
        total = height = np.float32(0)
        for band in range(np.uintp(block * size), np.uintp((block + 1) * size)):
            total += excess[band] * excess[band]
            height += level[band]
        blocks[0, block], blocks[1, block] = total / size, height / size
        typical += np.sqrt(np.sqrt(np.sqrt(total / np.float32(size))))
        darkest, strongest = min(darkest, float(height / size)), max(strongest, total)
    total = np.float32(0)
    for band in range(np.uintp(count * size), np.uintp(bands)):
        total += excess[band] * excess[band]
    blocks[0, count] = total / size
    floor = _least_variance(spectrum) * scale**2 + 1e-12
    constant, gain = max((typical / count) ** 8, floor), 0.0
    for attempt in range(4):
        # A block with a ray must count for little, but only once the bright bands have had their say.
        most = (_CHANCE + _CHANCE_SMALL / size) * (_FIRST_LENIENCY if attempt < 2 else 1.0)
        s0 = s1 = s2 = t0 = t1 = 0.0
        for block in range(count):
            rise = blocks[1, block] - darkest
            inverse = 1 / (constant + gain * rise)
            ratio = blocks[0, block] * inverse
            ratio = ratio if ratio < most else most
            s0, s1, s2 = s0 + inverse**2, s1 + rise * inverse**2, s2 + (rise * inverse) ** 2
            t0, t1 = t0 + ratio * inverse, t1 + ratio * rise * inverse
        scatter = s2 - s1 * (s1 / s0)
        gain = max((t1 - t0 * (s1 / s0)) / scatter, 0.0) if scatter > 0 else 0.0
        constant = max((t0 - gain * s1) / s0, _SLOWEST_FALL * constant, floor)
    base, slope, dark = (
        np.float32(_SUSPECT**2 * constant),
        np.float32(_SUSPECT**2 * gain),
        np.float32(darkest),
    )
    for band in range(bands):
        bar[band] = base + slope * (level[band] - dark if level[band] > dark else np.float32(0))
    return float(max(strongest, total) / size / max((typical / count) ** 8, floor))


@kernel
def _least_variance(spectrum: Array) -> float:
    """A floor under the relief's variance, from a sample of the spectrum's own steps.

    Interpolated neighbours can predict even the noise, and in the dark one photon is no outlier.
    """
    smallest, roots, count = np.inf, 0.0, 0
    for band in range(1, len(spectrum), max(len(spectrum) // 48, 1)):
        step = abs(np.float64(spectrum[band]) - spectrum[band - 1])
        smallest = step if 0 < step < smallest else smallest
        roots, count = roots + np.sqrt(step), count + 1
    return _RELIEF_VARIANCE * max(smallest if roots else 0.0, _STEP_VARIANCE * (roots / count) ** 2) ** 2


@kernel
def _next_peak(relief: Array, slots: Array, excess: Array, bar: Array, start: int) -> int:
    """Return the band of the next suspect peak, or -1."""
    peak, highest, own = np.intp(-1), 0.0, slots[0]
    for first in range(start, len(bar), _STRIDE):
        bands, any_high = range(np.uintp(first), np.uintp(min(first + _STRIDE, len(bar)))), False
        for band in bands:
            value = excess[band] if excess[band] > relief[own, band] else relief[own, band]
            any_high |= value * abs(value) > bar[band]
        if not any_high:
            continue
        for band in bands:
            if peak >= 0 and band > peak + LAG:
                return int(peak)
            height, value = excess[band], relief[own, band]
            if value * abs(value) > bar[band]:
                # A ray during readout marks two pixels alike, and each would explain the other away.
                top = second = -np.inf
                lowest = np.inf
                for i in range(1, GROUP):
                    if slots[i] < len(relief) - 1:
                        other = relief[slots[i], band]
                        top, second, lowest = (
                            max(top, other),
                            max(second, min(top, other)),
                            min(lowest, other),
                        )
                        if (value - second) * abs(value - second) < bar[band]:
                            break
                both = min(value - second, _LOWER_TWIN * (top - second))
                if second >= lowest and both > _TWINS_ABOVE * (second - lowest):
                    height = max(height, value - second)
            if height * abs(height) > bar[band] and height > highest:
                peak, highest = np.intp(band), height
    return int(peak)

"""The lower convex hull that BGF reduces to.

With y = log(I) + v² / (2 sigma²), a Gaussian of width sigma through two points is the chord between
them. The lowest such Gaussian at each band is therefore the lower convex hull of y.
"""

import numpy as np

from ..arrays import Array
from ..compiled import kernel

# A point above the chord between its neighbours at one of these distances cannot be on the hull.
# Ruling such points out vectorises, and leaves few for the sequential scan, whose branches are slow.
REACHES = (1, 6, 36)


def chord_weights(axis: Array) -> Array:
    """Return, for each reach and band, the weight of the right-hand neighbour in the chord at that band."""
    weights = np.zeros((len(REACHES), len(axis)))
    for row, reach in zip(weights, REACHES, strict=True):
        if len(axis) > 2 * reach:
            left, right = axis[: -2 * reach], axis[2 * reach :]
            row[reach:-reach] = (axis[reach:-reach] - left) / (right - left)
    return weights


@kernel
def depth_of_hull(logs: Array, axis: Array, parabola: Array, weights: Array) -> None:
    """Replace each row of log(I) by log(background / I). The axis is strictly ascending."""
    bands = len(axis)
    y = np.empty(bands)
    above = np.empty(bands)
    corners = np.empty(bands + 1, np.uint32)
    one = np.uint32(1)
    for pixel in range(len(logs)):
        row = logs[pixel]
        for j in range(bands):
            y[j] = row[j] + parabola[j]
            above[j] = 0.0
        for level in range(len(REACHES)):
            reach = REACHES[level]
            left, middle, right = y, y[reach:], y[2 * reach :]
            weight, excess = weights[level, reach:], above[reach:]
            for j in range(bands - 2 * reach):
                height = middle[j] - (left[j] + weight[j] * (right[j] - left[j]))
                excess[j] = height if height > excess[j] else excess[j]
        candidates = np.uint64(0)
        for j in range(bands):
            corners[candidates] = j
            candidates += np.uint64(above[j] <= 0.0)
        top = np.uint64(0)
        for index in range(one, candidates):
            new = corners[np.uint64(index)]
            while top > 0:
                a, b = corners[top - one], corners[top]
                if (y[b] - y[a]) * (axis[new] - axis[a]) < (y[new] - y[a]) * (axis[b] - axis[a]):
                    break
                top -= one
            top += one
            corners[top] = new
        for edge in range(top):
            a, b = corners[edge], corners[edge + one]
            row[a] = 0
            if b > a + one:
                start, origin = y[a], axis[a]
                slope = (y[b] - start) / (axis[b] - origin)
                for j in range(np.uint64(a + one), np.uint64(b)):
                    depth = start + slope * (axis[j] - origin) - y[j]
                    row[j] = depth if depth < 0.0 else 0.0
        row[bands - 1] = 0


@kernel
def corners_around(corner_bits: Array, band: int) -> tuple[Array, Array]:
    """Return each pixel's nearest hull corners at or below, and at or above, a band.

    `corner_bits` holds a bit a band, packed little-endian. The first and last bands are always corners.
    """
    left = np.empty(len(corner_bits), np.int64)
    right = np.empty(len(corner_bits), np.int64)
    for pixel in range(len(corner_bits)):
        bits = corner_bits[pixel]
        j = band
        while not bits[j >> 3] >> (j & 7) & 1:
            j -= 1 if bits[j >> 3] else (j & 7) + 1
        left[pixel] = j
        j = band
        while not bits[j >> 3] >> (j & 7) & 1:
            j += 1 if bits[j >> 3] else 8 - (j & 7)
        right[pixel] = j
    return left, right

"""The lower convex hull that BGF reduces to.

With y = log(I) + v² / (2 sigma²), a Gaussian of width sigma through two points is the chord between
them. The lowest such Gaussian at each band is therefore the lower convex hull of y.
"""

import numpy as np

from ..arrays import Array
from ..compiled import kernel, unsigned

# A point above the chord between its neighbours at one of these distances cannot be on the hull.
# Ruling such points out vectorises, and leaves few for the sequential scan, whose branches are slow.
REACHES = (1, 3, 9, 27, 81)
# That test is made in float32, so it spares points within this share of the norm of y.
ROUNDING = 4e-7


def chord_weights(axis: Array) -> Array:
    """Return, for each reach and band, the weight of the right-hand neighbour in the chord at that band."""
    weights = np.zeros((len(REACHES), len(axis)), np.float32)
    for row, reach in zip(weights, REACHES, strict=True):
        if len(axis) > 2 * reach:
            left, right = axis[: -2 * reach], axis[2 * reach :]
            row[reach:-reach] = (axis[reach:-reach] - left) / (right - left)
    return weights


@kernel
def depth_of_hull(logs: Array, axis: Array, parabola: Array, weights: Array) -> None:
    """Replace each row of log(I) by log(background / I). The axis is strictly ascending."""
    bands, one = len(axis), unsigned(1)
    y, corner_x, corner_y = np.empty(bands), np.empty(bands), np.empty(bands)
    rough, above = np.empty(bands, np.float32), np.empty(bands, np.float32)
    corners = np.empty(bands + 1, np.uint32)
    for pixel in range(len(logs)):
        squares = 0.0
        for j in range(bands):
            y[j] = logs[pixel, j] + parabola[j]
            rough[j], above[j] = y[j], 0
            squares += y[j] * y[j]
        for level in range(len(REACHES)):
            reach = unsigned(REACHES[level])
            for j in range(unsigned(max(bands - 2 * REACHES[level], 0))):
                middle = j + reach
                height = rough[middle] - (
                    rough[j] + weights[level, middle] * (rough[middle + reach] - rough[j])
                )
                above[middle] = height if height > above[middle] else above[middle]
        margin, candidates = np.float32(ROUNDING * np.sqrt(squares)), unsigned(0)
        for j in range(bands):
            corners[candidates] = j
            candidates += unsigned(above[j] <= margin)
        top, corner_x[0], corner_y[0] = unsigned(0), axis[0], y[0]
        for index in range(one, candidates):
            new = corners[unsigned(index)]
            while top > 0:
                run, rise = corner_x[top] - corner_x[top - one], corner_y[top] - corner_y[top - one]
                if rise * (axis[new] - corner_x[top]) < (y[new] - corner_y[top]) * run:
                    break
                top -= one
            top += one
            corners[top], corner_x[top], corner_y[top] = new, axis[new], y[new]
        for edge in range(top):
            a, b = unsigned(corners[edge]), unsigned(corners[edge + one])
            logs[pixel, a] = 0
            if b > a + one:
                start, origin = corner_y[edge], corner_x[edge]
                slope = (corner_y[edge + one] - start) / (corner_x[edge + one] - origin)
                for j in range(a + one, b):
                    depth = start + slope * (axis[j] - origin) - y[j]
                    logs[pixel, j] = depth if depth < 0.0 else 0.0
        logs[pixel, bands - 1] = 0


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

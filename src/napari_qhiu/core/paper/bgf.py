"""Bottom Gaussian Fitting: the fluorescence background under a spectrum.

With y = log(I) + v² / (2 sigma²), a Gaussian of width sigma through two points is the chord between
them. The lowest such Gaussian at each band is therefore the lower convex hull of y.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..blocks.matrix import Matrix, Transform
from ..compiled import kernel, unsigned
from .autocorrelation import spectral_autocorrelation

# BGF needs positive values, so those below this share of the mean are raised to it.
FLOOR_SHARE = 0.01
# Data whose mean is under this share of their mean size are about zero: that floor would flatten them.
NEAR_ZERO = 0.05
# So many pixels show how low the data go.
PROBE_PIXELS = 2000
# The paper masks a pixel whose corrected spectrum has an autocorrelation under this.
NOISY_BELOW = 0.5
# A point above the chord between its neighbours at one of these distances cannot be on the hull.
# Ruling such points out vectorises, and leaves few for the sequential scan, whose branches are slow.
REACHES = (1, 3, 9, 27, 81)
# That test is made in float32, so it spares points within this share of the norm of y.
ROUNDING = 4e-7


@dataclass(frozen=True, eq=False)
class BottomFit:
    """BGF for (pixel, band) spectra on one strictly ascending axis."""

    axis: Array
    sigma: float
    level: float
    """A typical value. Logarithms are taken of the ratio to it, which keeps float32 precise."""
    floor: float = 0.0
    lift: float = 0.0
    """Added first, to data that are not positive on average."""

    @cached_property
    def _geometry(self) -> tuple[Array, Array, Array]:
        centred = self.axis - (self.axis[0] + self.axis[-1]) / 2
        return centred, centred**2 / (2 * self.sigma**2), _chord_weights(centred)

    def positive(self, spectra: Array) -> Array:
        return np.maximum(spectra + self.lift if self.lift else spectra, self.floor)

    def depth(self, positive: Array) -> Array:
        """Return log(background / spectrum)."""
        logs = np.multiply(positive, 1 / self.level, order="C")
        np.log(logs, out=logs)
        _depth_of_hull(logs, *self._geometry)
        return logs

    def under(self, positive: Array, out: Array | None = None) -> Array:
        """Return the background of spectra that are already positive."""
        ratio = self.depth(positive)
        np.exp(ratio, out=ratio)
        return np.multiply(ratio, positive, out=ratio if out is None else out)

    def split(self, spectra: Array) -> tuple[Array, Array]:
        """Return the spectra as BGF sees them, and their background."""
        positive = self.positive(spectra)
        return positive, self.under(positive)

    def corner_bits(self, spectra: Array) -> Array:
        """Return a bit a band, set where the background touches the spectrum."""
        return np.packbits(self.depth(self.positive(spectra)) == 0, axis=1, bitorder="little")

    def split_band(
        self, corner_bits: Array, band: int, values_at: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """Do as `split` for one band, reading just three values of each spectrum."""
        centred, parabola, _ = self._geometry
        left, right = _corners_around(corner_bits, band)
        positive = self.positive(values_at(np.asarray(band)))
        low, high = (
            np.log(self.positive(values_at(end)) / self.level) + parabola[end] for end in (left, right)
        )
        share = (centred[band] - centred[left]) / np.where(right > left, centred[right] - centred[left], 1)
        background = self.level * np.exp(low + share * (high - low) - parabola[band])
        return positive, np.where(right > left, np.minimum(background, positive), positive)


def fit_for(probe: Array, mean: float, wavenumbers: Array, sigma: float) -> BottomFit:
    """Return BGF with its floor, for data with this overall mean and these typical spectra."""
    lift = -float(probe.min()) if mean < NEAR_ZERO * float(np.abs(probe).mean()) else 0.0
    level = mean + lift if mean + lift > 0 else 1.0
    return BottomFit(wavenumbers, sigma, level, FLOOR_SHARE * level, lift)


def less_background(spectrum: Array, wavenumbers: Array, sigma: float) -> Array:
    """Return one spectrum less its own background."""
    rows = spectrum[None]
    positive, background = fit_for(rows, float(rows.mean()), wavenumbers, sigma).split(rows)
    return np.asarray(positive[0] - background[0])


def fit_for_matrix(
    matrix: Matrix, mean: float | None, wavenumbers: Array, sigma: float
) -> tuple[BottomFit, list[str]]:
    """Return BGF for all of a matrix, and what it changes first. Without the mean it takes a pass."""
    if mean is None:
        mean = sum(matrix.map(_sum)) / (matrix.n_rows * matrix.n_bands)
    probe = matrix.take(matrix.draw(PROBE_PIXELS, 0))
    fit = fit_for(probe, mean, wavenumbers, sigma)
    if fit.lift:
        return fit, [f"The data are not positive on average, so {fit.lift:.4g} was added to them for BGF."]
    if raised := float((probe < fit.floor).mean()):
        return fit, [f"About {100 * raised:.2g}% of the values were raised to 1% of the mean for BGF."]
    return fit, []


def has_signal(corrected: Matrix, segments: Array, shift: int) -> list[Array]:
    """Return, for each block, which rows hold more than noise."""
    return list(corrected.map(_has_signal, segments, shift))


def _has_signal(rows: Array, transform: Transform, segments: Array, shift: int) -> Array:
    parts = [spectral_autocorrelation(spectra, segments, shift) for _, spectra in transform.pieces(rows)]
    return np.concatenate(parts) >= NOISY_BELOW


def _sum(rows: Array, transform: Transform) -> float:
    return float(rows.sum(dtype=float))


def _chord_weights(axis: Array) -> Array:
    """Return, for each reach and band, the weight of the right-hand neighbour in the chord at that band."""
    weights = np.zeros((len(REACHES), len(axis)), np.float32)
    for row, reach in zip(weights, REACHES, strict=True):
        if len(axis) > 2 * reach:
            left, right = axis[: -2 * reach], axis[2 * reach :]
            row[reach:-reach] = (axis[reach:-reach] - left) / (right - left)
    return weights


@kernel
def _depth_of_hull(logs: Array, axis: Array, parabola: Array, weights: Array) -> None:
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
def _corners_around(corner_bits: Array, band: int) -> tuple[Array, Array]:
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

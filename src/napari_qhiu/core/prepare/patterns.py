"""Reduces many spectra to a few patterns of bands on an even grid, on which a drift can be measured."""

import numpy as np

from ..arrays import Array
from ..axis import segments

# Bands are what a Gaussian of the first sigma keeps and one wider by the second does not, in cm-1.
FINE, COARSE = 2.0, 8.0
# An axis in other units than cm-1 may be far longer than its bands.
_MOST_POINTS = 10_000
# Sharpening makes no detail, and so no noise, more than five times as high.
_SHARPENING_FLOOR = 0.01


class BandPass:
    """Takes spectra to an even grid, without their background and their finest noise."""

    def __init__(self, axis: Array) -> None:
        fine = max(FINE, 0.8 * float(np.median(np.diff(axis))), float(np.ptp(axis)) / _MOST_POINTS)
        self.step = 0.8 * fine
        self.grid = np.arange(axis[0], axis[-1], self.step)
        margin = 2.5 * (fine + COARSE)
        self.valid = np.zeros(len(self.grid), bool)
        for part in segments(axis):
            self.valid |= (self.grid > axis[part][0] + margin) & (self.grid < axis[part][-1] - margin)
        self.inner = np.roll(self.valid, 2) & np.roll(self.valid, -2)
        self._blocks = []
        widths = np.gradient(axis).clip(None, 3 * fine)
        for points in np.array_split(np.flatnonzero(self.valid), len(self.grid) // 64 + 1):
            if points.size:
                ends = self.grid[points[[0, -1]]] + 2 * margin * np.array([-1, 1])
                bands = slice(*np.searchsorted(axis, ends))
                distance = axis[bands, None] - self.grid[points]
                sharp, broad = (_smoother(distance, widths[bands], s) for s in (fine, fine + COARSE))
                self._blocks.append((bands, points, sharp - broad))

    def __call__(self, spectra: Array) -> Array:
        bands = np.zeros((len(spectra), len(self.grid)))
        for source, points, matrix in self._blocks:
            bands[:, points] = spectra[:, source] @ matrix
        return bands


def _smoother(distance: Array, widths: Array, sigma: float) -> Array:
    """Return (band, point) Gaussian weights that keep a straight line, even at an end or on uneven steps."""
    squares = (distance / sigma) ** 2
    weights = widths[:, None] * np.exp(-(squares - squares.min(axis=0)) / 2)
    weights /= weights.sum(axis=0)
    centre = (weights * distance).sum(axis=0)
    spread = (weights * (distance - centre) ** 2).sum(axis=0)
    return np.asarray(weights * (1 - centre * (distance - centre) / np.maximum(spread, 1e-3 * sigma**2)))


def patterns(bands: Array, most: int) -> Array:
    """Return the strongest patterns of band-passed spectra, each as long as it is strong, the first 1."""
    bands = bands / (np.abs(bands).max() or 1)
    power, mixing = np.linalg.eigh(bands @ bands.T)
    strongest = mixing[:, ::-1][:, :most].T @ bands / np.sqrt(power[-1] or 1)
    # Bands are narrower than the troughs between them, which tells up from down.
    return np.asarray(strongest * np.where((strongest**2 * strongest).sum(axis=1, keepdims=True) < 0, -1, 1))


def broadened(spectra: Array, variance: float, step: float) -> Array:
    """Convolve evenly spaced spectra with a Gaussian. A negative variance sharpens, as far as is safe."""
    if not variance:
        return spectra
    count = spectra.shape[-1]
    mirrored = np.concatenate([spectra, spectra[..., ::-1]], axis=-1)
    gain = np.exp(-abs(variance) * (2 * np.pi * np.fft.rfftfreq(2 * count, step)) ** 2 / 2)
    if variance < 0:
        gain = gain * (1 + _SHARPENING_FLOOR) / (gain**2 + _SHARPENING_FLOOR)
    return np.fft.irfft(np.fft.rfft(mirrored) * gain)[..., :count]


def shifted(rows: Array, wavenumbers: Array, band_pass: BandPass) -> tuple[Array, Array]:
    """Return patterns at other wavenumbers than the grid's, and where both they and the grid are valid."""
    position = (wavenumbers - band_pass.grid[0]) / band_pass.step
    left = np.floor(position).astype(int)
    t, taps = position - left, (left + np.arange(-1, 3)[:, None]).clip(0, len(left) - 1)
    # Lagrange's cubic is exact enough for what has been smoothed already.
    cubic = [-t * (t - 1) * (t - 2), 3 * (t * t - 1) * (t - 2), -3 * t * (t + 1) * (t - 2), t * (t * t - 1)]
    values = np.einsum("itj,tj->ij", np.take(rows, taps, axis=1), np.array(cubic) / 6)
    return values, band_pass.valid[taps[0]] & band_pass.valid[taps[3]] & band_pass.inner

"""Brings spectra from different instruments to one range, resolution and background."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...axis import covered, segments

STEP = 2.0
"""Of the common axis, in cm-1."""
BLUR = 10.0
"""Full width at half maximum, in cm-1, of the Gaussian that smooths both sides."""
BACKGROUND_SPAN = 200.0
"""The background polynomial has one degree for each such stretch of cm-1."""

_LEAST_RUN = 10


def common_axis(wavenumbers: Array) -> Array:
    """Return an even axis over the intervals that `wavenumbers` covers."""
    ends = [(wavenumbers[part][0], wavenumbers[part][-1]) for part in segments(wavenumbers)]
    return np.concatenate([np.arange(np.ceil(low / STEP), high // STEP + 1) * STEP for low, high in ends])


def resample(intensity: Array, wavenumbers: Array, axis: Array) -> Array:
    """Return a spectrum's mean around each point of the common axis; NaN where it was not measured."""
    measured = np.isfinite(intensity)
    values, positions = intensity[measured], wavenumbers[measured]
    resampled = np.full(axis.shape, np.nan)
    if positions.size < 2:
        return resampled
    # Averaging, rather than picking points, keeps a finely sampled spectrum's narrow bands.
    offsets = (np.arange(8) - 3.5) * STEP / 8
    inside = covered(positions, axis)
    resampled[inside] = np.interp(axis[inside, None] + offsets, positions, values).mean(axis=1)
    return resampled


@dataclass(frozen=True, eq=False)
class Overlap:
    """The points of the common axis on which spectra are compared, in unbroken runs."""

    indices: Array
    wavenumbers: Array
    runs: list[slice]

    @classmethod
    def of(cls, axis: Array, spectra: Array) -> "Overlap":
        """Return the overlap that all of these (n, common axis) spectra cover."""
        indices = np.flatnonzero(np.isfinite(spectra).all(axis=0))
        pieces = np.split(indices, np.flatnonzero(np.diff(axis[indices]) > 1.5 * STEP) + 1)
        pieces = [piece for piece in pieces if piece.size >= _LEAST_RUN]
        edges = np.cumsum([0, *(piece.size for piece in pieces)])
        indices = np.concatenate(pieces) if pieces else indices[:0]
        return cls(indices, axis[indices], [slice(edges[i], edges[i + 1]) for i in range(len(pieces))])

    @property
    def ranges(self) -> tuple[tuple[float, float], ...]:
        return tuple((float(self.wavenumbers[run][0]), float(self.wavenumbers[run][-1])) for run in self.runs)

    def smoothed(self, spectra: Array, broadening: float = 0.0) -> Array:
        """Crop (n, common axis) spectra and smooth them, by `broadening` in cm-1 more than usual."""
        from scipy.ndimage import gaussian_filter1d

        sigma = np.hypot(BLUR, broadening) / np.sqrt(8 * np.log(2)) / STEP
        cropped = spectra[:, self.indices]
        # Mirroring about the end point carries a sloping background on unbent.
        margin = int(4 * sigma) + 1
        for run in self.runs:
            padded = np.pad(cropped[:, run], ((0, 0), (margin, margin)), "reflect", reflect_type="odd")
            cropped[:, run] = gaussian_filter1d(padded, sigma, axis=1)[:, margin:-margin]
        return cropped

    def bands(self, smoothed: Array) -> Array:
        """Remove whatever a smooth background could explain. Being linear, this keeps a mixture's ratios."""
        bands = smoothed.copy()
        for run in self.runs:
            length = run.stop - run.start
            degree = int(np.ceil(length * STEP / BACKGROUND_SPAN))
            basis = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, length), degree))[0]
            bands[:, run] -= bands[:, run] @ basis @ basis.T
        # What is left of a featureless spectrum is rounding error, which must match nothing.
        bands[np.linalg.norm(bands, axis=1) <= 1e-9 * np.linalg.norm(smoothed, axis=1)] = 0
        return bands

    def above_background(self, smoothed: Array) -> Array:
        """Subtract each spectrum's BGF background, which leaves bands whose area can be measured."""
        from ...paper.plain_bgf import bgf

        heights = np.ptp(self.bands(smoothed), axis=1, keepdims=True)
        # BGF needs positive input, and a reference may have had its baseline set to zero.
        lifted = smoothed + np.maximum(0.01 * heights - smoothed.min(axis=1, keepdims=True), 0)
        for run in self.runs:
            lifted[:, run] -= bgf(lifted[:, run], self.wavenumbers[run])
        return lifted

"""Bottom Gaussian Fitting: the fluorescence background under a spectrum."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..blocks import engine
from ..blocks.tasks import Task
from ..cube import checked_axis
from ..errors import QhiuError, announce
from ..progress import Reporter
from ..settings import checked_setting
from .hull import chord_weights, corners_around, depth_of_hull

# BGF needs positive values, so those below this share of the mean are raised to it.
FLOOR_SHARE = 0.01
# Blocks of this many values stay in the processor's cache from one step to the next.
CACHE_VALUES = 200_000
TASK_VALUES = 2_000_000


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
        return centred, centred**2 / (2 * self.sigma**2), chord_weights(centred)

    def positive(self, spectra: Array) -> Array:
        return np.maximum(spectra + self.lift if self.lift else spectra, self.floor)

    def depth(self, positive: Array) -> Array:
        """Return log(background / spectrum)."""
        logs = np.multiply(positive, 1 / self.level, order="C")
        np.log(logs, out=logs)
        depth_of_hull(logs, *self._geometry)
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
        left, right = corners_around(corner_bits, band)
        positive = self.positive(values_at(np.asarray(band)))
        low, high = (
            np.log(self.positive(values_at(end)) / self.level) + parabola[end] for end in (left, right)
        )
        share = (centred[band] - centred[left]) / np.where(right > left, centred[right] - centred[left], 1)
        background = self.level * np.exp(low + share * (high - low) - parabola[band])
        return positive, np.where(right > left, np.minimum(background, positive), positive)


def bgf(intensity: ArrayLike, wavenumbers: ArrayLike, sigma: float = 300) -> Array:
    """Return the background of each spectrum, by Bottom Gaussian Fitting.

    Parameters
    ----------
    intensity : (..., band) array
        Positive values. If any is not, all below 1% of the mean are raised to that, with a warning.
        A spectrum that holds NaN or infinity gets a background of NaN.
    wavenumbers : (band,) array
        In cm-1. They may be unevenly spaced, repeated, or in any order.
    sigma : float
        The width, in cm-1, of the Gaussians that the background is made of.

    Returns
    -------
    (..., band) array
        float32 for float32 input, otherwise float64.

    Examples
    --------
    >>> bgf([2.0, 2.0, 9.0, 2.0, 2.0], [1000, 1001, 1002, 1003, 1004]).round(3)
    array([2., 2., 2., 2., 2.])
    """
    values = np.asarray(intensity)
    if values.ndim == 0 or values.shape[-1] == 0 or values.dtype.kind not in "iuf":
        raise QhiuError(
            "bgf: the intensity must be an array of real numbers, with the bands on its last axis."
        )
    axis = checked_axis(wavenumbers, values.shape[-1], "bgf")
    sigma = checked_setting("sigma", sigma)
    spectra = values.reshape(-1, len(axis))
    background = np.empty(spectra.shape, np.float32 if values.dtype == np.float32 else np.float64)
    if not spectra.size:
        return background.reshape(values.shape)
    probe = spectra[:: max(len(spectra) // 16, 1)]
    probe = probe[np.isfinite(probe) & (probe > 0)]
    fit = BottomFit(np.unique(axis), sigma, float(probe.mean(dtype=float)) if probe.size else 1.0)
    if not _fill_all(spectra, axis, fit, background):
        finite = spectra[np.isfinite(spectra)]
        floor = FLOOR_SHARE * float(finite.mean(dtype=float))
        if floor <= 0:
            raise QhiuError("bgf: the mean intensity is not positive. Add a constant that makes it so.")
        announce([f"bgf: {(finite < floor).sum()} values were raised to 1% of the mean, {floor:.3g}."])
        _fill_all(spectra, axis, replace(fit, floor=floor), background)
    return background.reshape(values.shape)


def _fill_all(spectra: Array, axis: Array, fit: BottomFit, background: Array) -> bool:
    """Return False, with the work unfinished, if some value needs a floor and the fit has none."""
    step = max(TASK_VALUES // len(axis), 1)
    if len(spectra) <= step:
        return _fill(spectra, axis, fit, background)
    spans = [slice(start, start + step) for start in range(0, len(spectra), step)]
    return all(
        engine.run_here([Task(_fill, spectra[s], axis, fit, background[s]) for s in spans], Reporter())
    )


def _fill(spectra: Array, axis: Array, fit: BottomFit, background: Array) -> bool:
    ordered = np.array_equal(axis, fit.axis)
    step = max(CACHE_VALUES // len(axis), 1)
    for start in range(0, len(spectra), step):
        part = spectra[start : start + step].astype(background.dtype, copy=False)
        target, broken = background[start : start + step], None
        if fit.floor or not 0 < part.min() <= part.max() < np.inf:
            broken = ~np.isfinite(part).all(axis=1)
            part = fit.positive(np.where(broken[:, None], fit.level, part))
            if not part.min() > 0:
                return False
        if ordered:
            fit.under(part, out=target)
        else:
            order = np.argsort(axis, kind="stable")
            lowest = np.minimum.reduceat(part[:, order], np.searchsorted(axis[order], fit.axis), axis=1)
            target[:] = fit.under(lowest)[:, np.searchsorted(fit.axis, axis)]
        if broken is not None:
            target[broken] = np.nan
    return True

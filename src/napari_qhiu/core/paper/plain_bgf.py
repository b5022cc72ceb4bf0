"""BGF for plain arrays, whose axis may be in any order."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import CACHE_VALUES, Array
from ..blocks import engine
from ..blocks.tasks import Task
from ..cube import checked_axis
from ..errors import QhiuError, announce
from ..settings import checked_setting
from .bgf import FLOOR_SHARE, BottomFit

# Fewer values than this are not worth a thread.
TASK_VALUES = 2_000_000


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

    Raises
    ------
    QhiuError
        If the axis does not fit the intensity, sigma is out of range, or the mean is not positive.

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
    return all(engine.gather([Task(_fill, spectra[s], axis, fit, background[s]) for s in spans], here=True))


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

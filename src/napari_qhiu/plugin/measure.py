"""Reading spectra off cubes, a few rows at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core import Cube, Result, Spectrum
from ..core.arrays import Array
from ..core.joint.baseline import smooth_curves
from ..core.progress import Progress, Reporter
from .layers.regions import Region

VALUES_AT_ONCE = 1 << 21


@dataclass(frozen=True, eq=False)
class RegionSpectrum:
    mean: Spectrum
    spread: Array
    """The standard deviation over pixels."""
    pixels: int
    color: str | None
    """The region's."""


def pixel_spectrum(cube: Cube, y: int, x: int) -> Array:
    return np.asarray(cube.data[y, x], float)


def pixel_parts(
    result: Result, sample: int, y: int, x: int, raw: Cube | None
) -> tuple[Array | None, Array, Array]:
    """Return a pixel's data less their background, its fit, and each component's share of the fit.

    A reopened result does not hold the data that were fitted. They then come from `raw`, if there is one.
    """
    shares = result.maps[sample][y, x, :, None] * result.spectra
    fit = shares.sum(axis=0)
    if result.fitted is not None:
        return pixel_spectrum(result.fitted[sample], y, x), fit, shares
    if raw is None:
        return None, fit, shares
    return fit + _unexplained(result, sample, raw.axis, pixel_spectrum(raw, y, x), fit), fit, shares


def _unexplained(result: Result, sample: int, recorded: Array, raw: Array, fit: Array) -> Array:
    """Return what neither the fit nor a smooth background explains of a raw spectrum, once it is aligned."""
    axis, own, curves = result.wavenumbers, result.samples[sample], result.background_basis
    aligned = recorded + own.shift + (own.stretch - 1) * (recorded - axis[[0, -1]].mean())
    rest = np.interp(axis, aligned, _finite(raw)) - fit
    if curves is None:
        curves = smooth_curves(axis, result.settings.sigma)
    if (known := np.isfinite(rest)).any():
        rest -= np.linalg.lstsq(curves[:, known].T, rest[known], rcond=None)[0] @ curves
    return np.asarray(rest)


def region_spectra(
    cubes: Sequence[Cube], regions: Sequence[Region], progress: Progress | None = None
) -> list[RegionSpectrum]:
    """Return the mean and spread of each region on each sample that it covers. Empty pixels do not count."""
    parts = [
        (region, cube, mask)
        for region in regions
        for cube, mask in zip(cubes, region.masks, strict=True)
        if mask.any()
    ]
    found = []
    for index, (region, cube, mask) in enumerate(parts):
        reporter = Reporter(progress, "Averaging regions").part(index / len(parts), (index + 1) / len(parts))
        mean, spread, pixels = _moments(cube, mask if cube.mask is None else mask & cube.mask, reporter)
        if pixels:
            spectrum = Spectrum(mean, cube.axis, f"{region.name} on {cube.name}")
            found.append(RegionSpectrum(spectrum, spread, pixels, region.color))
    return found


def _moments(cube: Cube, mask: Array, reporter: Reporter) -> tuple[Array, Array, int]:
    """Blocks are merged about their own means, so that a large background costs the spread no digits."""
    count, mean, squares = np.zeros((3, cube.shape[2]))
    ys, xs = np.nonzero(mask)
    if not ys.size:
        return mean, squares, 0
    columns, pixels = slice(xs.min(), xs.max() + 1), 0
    for rows in _row_blocks(ys.min(), ys.max() + 1, int(np.ptp(xs) + 1) * cube.shape[2], reporter):
        values = _finite(cube.data[rows, columns])[mask[rows, columns]]
        values = values[np.nan_to_num(values).any(axis=1)]
        added = np.isfinite(values).sum(axis=0)
        own_mean = np.nansum(values, axis=0) / np.maximum(added, 1)
        weight = added / np.maximum(count + added, 1)
        squares += np.nansum((values - own_mean) ** 2, axis=0) + (own_mean - mean) ** 2 * count * weight
        mean += (own_mean - mean) * weight
        count += added
        pixels += len(values)
    return np.where(count > 0, mean, np.nan), np.sqrt(_ratio(squares, count)), pixels


def _row_blocks(start: int, stop: int, row_size: int, reporter: Reporter) -> Iterator[slice]:
    step = max(1, VALUES_AT_ONCE // row_size)
    for top in range(start, stop, step):
        reporter.tell((top - start) / (stop - start))
        yield slice(top, min(top + step, stop))


def _finite(values: Array) -> Array:
    values = np.asarray(values, float)
    return np.where(np.isfinite(values), values, np.nan)


def _ratio(total: Array, count: Array) -> Array:
    return np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)

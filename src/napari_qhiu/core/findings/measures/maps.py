"""Ratios of two components, profiles along a line, and where an image lies on a map."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...annotations import Measurement
from ...arrays import Array
from ...errors import QhiuError
from ...result import Result, checked_components, pixel_noise
from ..groups.amounts import LEAK
from ..groups.pixels import within_tissue

# A denominator under this many times its noise gives a ratio that is mostly noise.
CLEAR = 3
# Points whose spread across is under this share of their spread along lie on a line.
ON_A_LINE = 0.01


def ratio_map(result: Result, numerator: int, denominator: int, *, tissue: bool = True) -> Measurement:
    """Divide one component's maps by another's, where that one stands clear of the noise.

    Parameters
    ----------
    result : Result
    numerator, denominator : int
        Counted from 0.
    tissue : bool
        Whether to hide the pixels that are not tissue too.

    Returns
    -------
    Measurement
        NaN where the denominator is under three times its sample's noise.

    Raises
    ------
    QhiuError
        If they are not two different components of the result.
    """
    if len(checked_components(result, [numerator, denominator])) < 2:
        raise QhiuError("A ratio needs two different components.")
    noises = pixel_noise(result)[:, denominator] / np.sqrt(
        1 if result.pooled is None else result.pooled[denominator]
    )
    ratios = []
    for maps, noise, inside in zip(result.maps, noises, within_tissue(result, None, tissue), strict=True):
        clear = maps[..., denominator] > CLEAR * np.maximum(noise, LEAK * maps.sum(axis=2))
        below = np.where(clear & (True if inside is None else inside), maps[..., denominator], np.nan)
        ratios.append(maps[..., numerator] / below)
    above, under = result.names[numerator], result.names[denominator]
    return Measurement(
        f"{above} / {under}",
        ratios,
        "",
        f"Hidden where {under} is under {CLEAR} times the noise.",
        of_components=True,
    )


@dataclass(frozen=True, eq=False)
class Profile:
    """Values along a line."""

    distances: Array
    """(point,): from the line's start, in `unit`."""
    unit: str
    """'µm', or 'pixels' if their size is unknown."""
    names: list[str]
    values: Array
    """(point, name). NaN outside the map, and where it is masked."""
    along: str = "Distance"
    """Or 'Depth', or 'Spectrum' for a series that has no places."""


def line_profile(
    result: Result, sample: int, points: ArrayLike, *, width: int = 1, measurement: Measurement | None = None
) -> Profile:
    """Read every component, or a measurement, along a line: about once a pixel, interpolating between them.

    Parameters
    ----------
    result : Result
    sample : int
        Counted from 0.
    points : (n, 2) array
        The (y, x) of the line's ends and of any corners, in pixels.
    width : int
        So many parallel lines, a pixel apart, are averaged.
    measurement : Measurement, optional

    Returns
    -------
    Profile

    Raises
    ------
    QhiuError
        If there is no such sample, it is of scattered points, or the line has no length.
    """
    from scipy.ndimage import map_coordinates

    if not 0 <= sample < len(result.samples):
        raise QhiuError(f"There is no sample {sample}: they are counted from 0 to {len(result.samples) - 1}.")
    corners, source = np.asarray(points, float), result.samples[sample]
    if source.positions is not None:
        raise QhiuError(f"{source.name} is a set of scattered points, so nothing lies between them.")
    if (
        corners.shape[1:] != (2,)
        or not np.isfinite(corners).all()
        or not np.ptp(corners, axis=0).any()
        or width < 1
    ):
        raise QhiuError("A profile needs at least two different (y, x) points, and a width of 1 or more.")
    corners = corners[np.r_[True, np.diff(corners, axis=0).any(axis=1)]]
    steps = np.diff(corners, axis=0)
    along, walked = (np.cumsum([0, *np.hypot(*(steps * size).T)]) for size in (1, source.pixel_size or 1))
    at = np.linspace(0, along[-1], int(np.ceil(along[-1])) + 1)
    centres = np.array([np.interp(at, along, column) for column in corners.T])
    across = (steps[:, ::-1] * [1, -1] / np.diff(along)[:, None])[np.searchsorted(along[1:-1], at)].T
    places = centres[..., None] + across[..., None] * (np.arange(width) - (width - 1) / 2)
    maps = result.maps[sample] if measurement is None else measurement.maps[sample][..., None]
    within = (
        (np.abs(places.T - (np.array(maps.shape[:2]) - 1) / 2) <= np.array(maps.shape[:2]) / 2).all(axis=2).T
    )

    def summed(image: Array) -> Array:
        return np.asarray(
            (map_coordinates(image.astype(float), places, order=1, mode="nearest") * within).sum(axis=1)
        )

    weights = summed(np.isfinite(maps[..., 0]))
    weights[weights < width / 2] = np.nan
    values = np.transpose([summed(np.nan_to_num(image)) / weights for image in np.moveaxis(maps, 2, 0)])
    names = list(result.names) if measurement is None else [measurement.name]
    return Profile(np.interp(at, along, walked), "µm" if source.pixel_size else "pixels", names, values)


def is_scan(result: Result, sample: int) -> bool:
    """Whether a sample is a line scan, a depth series or another single row of spectra."""
    shape = result.maps[sample].shape[:2]
    return min(shape) == 1 < max(shape) and result.samples[sample].positions is None


def scan_profile(result: Result, sample: int, measurement: Measurement | None = None) -> Profile:
    """Return a single row of spectra as a profile, with a point for each."""
    source, maps = result.samples[sample], result.maps[sample]
    axis = int(maps.shape[0] == 1)
    values = maps if measurement is None else measurement.maps[sample][..., None]
    values = values.reshape(maps.shape[axis], -1)
    names = list(result.names) if measurement is None else [measurement.name]
    steps = np.arange(len(values), dtype=float)
    if source.pixel_size is None:
        return Profile(steps + 1, "number", names, values, "Spectrum")
    distances = steps * source.pixel_size[axis]
    if source.scan == "depth":
        return Profile(source.origin[axis] + distances, "µm", names, values, "Depth")
    return Profile(distances, "µm", names, values)


def place_image(in_image: ArrayLike, in_map: ArrayLike) -> tuple[Array, float]:
    """Find where an image lies on a map, from points that were marked in both.

    The image may be shifted, turned, mirrored, and scaled or sheared along each axis.

    Parameters
    ----------
    in_image, in_map : (n, 2) arrays
        The (y, x) in pixels of the same three or more places.

    Returns
    -------
    placement : (3, 3) array
        Takes (y, x, 1) in the image to (y, x, 1) in the map.
    misfit : float
        How far the pairs stay apart, as a root mean square in the map's pixels. Three always fit exactly.

    Raises
    ------
    QhiuError
        If there are under three pairs, or they lie on a line.
    """
    source, target = np.asarray(in_image, float), np.asarray(in_map, float)
    if (
        source.shape != target.shape
        or source.shape[1:] != (2,)
        or len(source) < 3
        or not np.isfinite(source + target).all()
    ):
        raise QhiuError("Mark the same three or more places in the image and in the map, in the same order.")
    for points in (source, target):
        along, across = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        if across <= ON_A_LINE * along:
            raise QhiuError("The marked places lie on a line. Add one to the side.")
    design = np.c_[source, np.ones(len(source))]
    fit = np.linalg.lstsq(design, target)[0]
    return np.vstack([fit.T, [0, 0, 1]]), float(np.sqrt(((design @ fit - target) ** 2).sum(axis=1).mean()))

"""Maps of single bands, read straight off the spectra: an area, a ratio of two, or a peak's position."""

from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np

from ...annotations import Measurement
from ...arrays import Array
from ...axis import band_widths, covered
from ...blocks.tiles import cut
from ...cube import Cube, as_list
from ...errors import QhiuError
from ...progress import Progress, Reporter
from .maps import CLEAR

Kind = Literal["area", "ratio", "position"]

# Each end of the baseline is the mean of this share of the band's values, so that one noisy value cannot tilt
# it.
END_SHARE = 0.1
# Fewer values than this cannot show a peak above a line.
LEAST_BANDS = 3
# The noise is measured on at least so many values, reaching beyond the band if need be.
NOISE_BANDS = 40
# The median size of the fourth differences of white noise, in deviations. Bands hardly show in them.
FOURTH_DIFFERENCE = 0.6745 * 70**0.5


def band_map(
    cubes: Iterable[Cube],
    band: tuple[float, float],
    kind: Kind = "area",
    *,
    over: tuple[float, float] | None = None,
    baseline: bool = True,
    progress: Progress | None = None,
) -> Measurement:
    """Measure one band in every pixel of every sample.

    Parameters
    ----------
    cubes : list of Cube
        Raw, denoised, or a result's `fitted`, which are aligned and free of background too.
    band : (low, high)
        Its limits in cm-1.
    kind : "area", "ratio" or "position"
        The position is the centre of what rises above half of the peak's height.
    over : (low, high), optional
        For a ratio: the band whose area divides this one's.
    baseline : bool
        Whether to measure above the straight line between the band's ends.
    progress : callable, optional

    Returns
    -------
    Measurement
        A ratio or position is NaN where the band that it rests on is under three times the noise.

    Raises
    ------
    QhiuError
        If a sample does not cover a band with three values, or `over` does not go with `kind`.
    """
    if kind not in get_args(Kind) or (kind == "ratio") != (over is not None):
        raise QhiuError(
            "Ask for an area, a position, or a ratio. A ratio, and only that, needs a second band."
        )
    samples, reporter = as_list(cubes), Reporter(progress, "Measuring the band")
    limits = [_limits(one) for one in (band, over) if one is not None]
    spans = [[_span(cube, *one) for one in limits] for cube in samples]
    maps = [np.full(cube.shape[:2], np.nan, np.float32) for cube in samples]
    tiles = [tile for index, cube in enumerate(samples) for tile in cut(index, cube.data)]
    for done, tile in enumerate(tiles):
        reporter.tell(done / len(tiles))
        cube = samples[tile.sample]
        (area, position, clear), *others = (
            _measured(cube, tile.box, span, ends, baseline)
            for span, ends in zip(spans[tile.sample], limits, strict=True)
        )
        if kind == "ratio":
            area = area / np.where(others[0][2], others[0][0], np.nan)
        values = np.where(clear, position, np.nan) if kind == "position" else area
        maps[tile.sample][tile.box] = (
            values if cube.mask is None else np.where(cube.mask[tile.box], values, np.nan)
        )
    first, *second = (f"{low:g}–{high:g}" for low, high in limits)
    name = (
        f"{first} / {second[0]} cm⁻¹" if second else f"{'Area' if kind == 'area' else 'Peak in'} {first} cm⁻¹"
    )
    unit = {"area": "intensity × cm⁻¹", "ratio": "", "position": "cm⁻¹"}[kind]
    how = f"Measured above {'the line between the ends of the band' if baseline else 'zero'}."
    return Measurement(
        name, maps, unit, how + f" Hidden where the band is under {CLEAR} times the noise." * (kind != "area")
    )


def _limits(band: tuple[float, float]) -> tuple[float, float]:
    ends = np.unique(np.asarray(band, float))
    if ends.shape != (2,) or not np.isfinite(ends).all():
        raise QhiuError(f"A band needs two different limits in cm-1, not {band!r}.")
    return float(ends[0]), float(ends[1])


def _span(cube: Cube, low: float, high: float) -> slice:
    """Return the values within a band's limits, and the one beyond each."""
    axis = cube.axis
    start, stop = np.searchsorted(axis, low), np.searchsorted(axis, high, "right")
    if (
        stop - start < LEAST_BANDS
        or not covered(axis, np.linspace(low, high, 50), np.median(np.diff(axis))).all()
    ):
        raise QhiuError(
            f"{cube.name} has too few values from {low:g} to {high:g} cm-1, or a gap there. It covers "
            f"{axis[0]:.0f} to {axis[-1]:.0f} cm-1 in steps of about {np.median(np.diff(axis)):.2g}."
        )
    return slice(max(start - 1, 0), min(stop + 1, len(axis)))


def _measured(
    cube: Cube, box: tuple[slice, slice], span: slice, limits: tuple[float, float], baseline: bool
) -> tuple[Array, Array, Array]:
    """Return each pixel's area and peak position, and whether the area stands clear of the noise."""
    more = max(NOISE_BANDS - (span.stop - span.start), 0) // 2
    wide = slice(max(span.start - more, 0), span.stop + more)
    around = np.asarray(cube.data[(*box, wide)], float)
    around = np.where(np.isfinite(around), around, np.nan)
    # Every sample is read at the very limits, so that areas compare between axes.
    own = cube.axis[span]
    axis = np.unique(np.r_[limits, own.clip(*limits)])
    reading = np.array([np.interp(axis, own, row) for row in np.eye(len(own))])
    if baseline:
        count = max(round(END_SHARE * len(axis)), 1)
        left, right = axis[:count].mean(), axis[-count:].mean()
        along = (axis - left) / (right - left)
        reading -= np.outer(reading[:, :count].mean(axis=1), 1 - along) + np.outer(
            reading[:, -count:].mean(axis=1), along
        )
    values, widths = (
        around[..., span.start - wide.start : span.stop - wide.start] @ reading,
        band_widths(axis),
    )
    steps = np.abs(np.diff(around, 4))
    noise = np.median(np.nan_to_num(steps), axis=2) / FOURTH_DIFFERENCE if steps.size else 0.0
    area, top = values @ widths, (values - values.max(axis=2, keepdims=True) / 2).clip(0)
    top *= widths
    position = top @ axis / np.where(top.sum(axis=2) > 0, top.sum(axis=2), np.nan)
    return area, position, area > CLEAR * noise * np.linalg.norm(reading @ widths)

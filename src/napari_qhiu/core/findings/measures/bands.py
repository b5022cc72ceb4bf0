"""Maps of single bands, read straight off the spectra: an area, a ratio of two, or a peak's position."""

from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np

from ...annotations import Measurement
from ...arrays import Array
from ...axis import band_widths, covered
from ...blocks.tasks import serial_blas
from ...blocks.tiles import cut
from ...cube import Cube, as_list
from ...errors import QhiuError
from ...progress import Progress, Reporter
from .maps import CLEAR

Kind = Literal["area", "ratio", "position"]

# Each end of the baseline is the mean of this share of the band's values, so that no single one can tilt it.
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
    # Samples mostly share their axis, and preparing a band for one costs more than reading a small map.
    by_axis = {cube.axis.tobytes(): cube for cube in samples[::-1]}
    bands = {key: [_Band(cube, *ends, baseline) for ends in limits] for key, cube in by_axis.items()}
    maps = [np.full(cube.shape[:2], np.nan, np.float32) for cube in samples]
    tiles = [tile for index, cube in enumerate(samples) for tile in cut(index, cube.data)]
    with serial_blas():  # once, or each read of a lazy cube would start threads to set it
        for done, tile in enumerate(tiles):
            reporter.tell(done / len(tiles))
            cube = samples[tile.sample]
            values = _measured(kind, bands[cube.axis.tobytes()], cube, tile.box)
            used = True if cube.mask is None else cube.mask[tile.box]
            maps[tile.sample][tile.box] = np.where(used, values, np.nan)
    first, last = (f"{low:g}–{high:g}" for low, high in (limits[0], limits[-1]))
    name = {"area": f"Area {first}", "ratio": f"{first} / {last}", "position": f"Peak in {first}"}[kind]
    unit = {"area": "intensity × cm⁻¹", "ratio": "", "position": "cm⁻¹"}[kind]
    how = f"Measured above {'the line between the ends of the band' if baseline else 'zero'}."
    hidden = f" Hidden where the band is under {CLEAR} times the noise." * (kind != "area")
    return Measurement(f"{name} cm⁻¹", maps, unit, how + hidden)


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


class _Band:
    """One band on one axis. Its methods take the spectra within `window`."""

    def __init__(self, cube: Cube, low: float, high: float, baseline: bool) -> None:
        span = _span(cube, low, high)
        more = max(NOISE_BANDS - (span.stop - span.start), 0) // 2
        self.window = slice(max(span.start - more, 0), span.stop + more)
        self.inner = slice(span.start - self.window.start, span.stop - self.window.start)
        # Every sample is read at the very limits, so that areas compare between axes.
        own = cube.axis[span]
        self.axis = axis = np.unique(np.r_[low, high, own.clip(low, high)])
        self.widths = band_widths(axis)
        self.reading = np.array([np.interp(axis, own, row) for row in np.eye(len(own))])
        """Takes the values within `inner` to heights at `axis`."""
        if baseline:
            count = max(round(END_SHARE * len(axis)), 1)
            along = (axis - axis[:count].mean()) / (axis[-count:].mean() - axis[:count].mean())
            left, right = self.reading[:, :count].mean(axis=1), self.reading[:, -count:].mean(axis=1)
            self.reading -= np.outer(left, 1 - along) + np.outer(right, along)
        self.summing = self.reading @ self.widths

    def area(self, spectra: Array) -> Array:
        return np.asarray(spectra[..., self.inner] @ self.summing)

    def position(self, spectra: Array) -> Array:
        heights = spectra[..., self.inner] @ self.reading
        top = (heights - heights.max(axis=2, keepdims=True) / 2).clip(0) * self.widths
        total = top.sum(axis=2)
        return np.asarray(top @ self.axis / np.where(total > 0, total, np.nan))

    def is_clear(self, spectra: Array) -> Array:
        """Whether each pixel's area stands clear of its noise."""
        steps = np.abs(np.diff(spectra, 4))
        noise = np.median(np.nan_to_num(steps), axis=2) / FOURTH_DIFFERENCE if steps.size else 0.0
        return np.asarray(self.area(spectra) > CLEAR * noise * np.linalg.norm(self.summing))


def _measured(kind: Kind, bands: list[_Band], cube: Cube, box: tuple[slice, slice]) -> Array:
    read = (np.asarray(cube.data[(*box, band.window)], float) for band in bands)
    spectra = [np.where(np.isfinite(one), one, np.nan) for one in read]
    if kind == "area":
        return bands[0].area(spectra[0])
    clear = bands[-1].is_clear(spectra[-1])
    if kind == "position":
        return np.where(clear, bands[0].position(spectra[0]), np.nan)
    return np.asarray(bands[0].area(spectra[0]) / np.where(clear, bands[1].area(spectra[1]), np.nan))

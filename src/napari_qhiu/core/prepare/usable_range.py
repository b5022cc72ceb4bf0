"""The range of wavenumbers that is free of the laser, its filter and dead ends of the detector."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..axis import MIN_BANDS, segments
from ..cube import Cube, as_list
from ..errors import QhiuError
from ..progress import heartbeat
from ..settings import Intervals, Settings
from .edges import STEP, MeanSpectrum, filter_edge, laser_tail, roll_off

_STRIP = 32  # pixels read at once
_STRIPS, _ALL_STRIPS = 4, 100  # at most from one sample, and from all unless each gives one
_LEAST_JUMP = 1e-4  # of a spectrum's height, where padding meets data. Made-up bands fade out more gently.
_SHORTEST, _LONGEST = 300, 20_000  # cm-1. A shorter axis shows no background, a longer one is no Raman shift.
_TAIL_SLACK = 30  # cm-1. A tail has no sharp end, so under another mask the proposal moves a little.
_FEWEST_BANDS, _FEWEST_SPECTRA = 32, 8  # to measure the noise, and the spread

_LASER, _TAIL = "the laser's line or the edge of its filter", "the laser's tail"
_DEAD, _DARK = "a dead end of the detector", "an end where the light fails"


class _Limit(NamedTuple):
    wavenumber: float
    cause: str


class Proposal(NamedTuple):
    """A range in cm-1, and what lies below and above it. That is empty if nothing is left out."""

    low: float
    high: float
    below: str
    above: str

    def cuts(self, wavenumbers: Array, ranges: Intervals) -> str:
        """Say what the bands within the intervals hold that is better left out, or return an empty text."""
        if ranges:
            wavenumbers = np.concatenate(
                [wavenumbers[(wavenumbers >= a) & (wavenumbers <= b)] for a, b in ranges]
            )
        parts = []
        if self.below and (wavenumbers < self.low).any():
            parts.append(f"{self.below} below {self.low:g} cm-1")
        if self.above and (wavenumbers > self.high).any():
            parts.append(f"{self.above} above {self.high:g} cm-1")
        return " and ".join(parts)

    def within(self, ranges: Intervals) -> Intervals:
        """Return the parts of the intervals that lie in this range; no intervals stand for all."""
        parts = [(max(low, self.low), min(high, self.high)) for low, high in ranges or [self[:2]]]
        return tuple((low, high) for low, high in parts if low < high) or ((self.low, self.high),)


def suggest_range(cubes: Cube | Iterable[Cube]) -> tuple[float, float]:
    """Propose the wavenumbers to analyse: all but the laser's tail, its filter's edge and dead ends.

    Only a few short rows of each sample are read.

    Parameters
    ----------
    cubes : list of Cube

    Returns
    -------
    (low, high)
        In whole cm-1, for `Settings(ranges=...)`. It holds the whole axis if nothing needs to go.

    Raises
    ------
    QhiuError
        If there is no sample, or one has no wavenumbers.

    Examples
    --------
    >>> from napari_qhiu.core import simulate_study
    >>> suggest_range(simulate_study(size=12).cubes)
    (400.0, 1800.0)
    >>> low, high = suggest_range(simulate_study(size=12, span=(0, 1800), laser=30).cubes)
    >>> 200 < low < 400, high
    (True, 1800.0)
    """
    samples = as_list(cubes)
    if not samples or not all(isinstance(cube, Cube) for cube in samples):
        raise QhiuError("To suggest a range, give at least one sample, each as Cube(data, wavenumbers).")
    return propose_range(samples)[:2]


def propose_range(cubes: Sequence[Cube]) -> Proposal:
    """Find the range that suits every sample. Tails are cut no further than the first band on any."""
    first, last = math.floor(min(c.axis[0] for c in cubes)), math.ceil(max(c.axis[-1] for c in cubes))
    lows, highs, tails = [_Limit(first, "")], [_Limit(last, "")], [(-np.inf, np.inf)]
    for cube in cubes:
        heartbeat()
        spectra = _some_spectra(cube, min(_STRIPS, max(_ALL_STRIPS // len(cubes), 1)))
        live = slice(_dead_bands(spectra), cube.shape[2] - _dead_bands(spectra[:, ::-1]))
        axis, spectra = cube.axis[live], spectra[:, live]
        if len(spectra) == 0 or len(axis) < MIN_BANDS:
            continue
        if live.start:
            lows.append(_Limit(_just_inside(axis[0], cube.axis[live.start - 1]), _DEAD))
        if live.stop < cube.shape[2]:
            highs.append(_Limit(-_just_inside(-axis[-1], -cube.axis[live.stop]), _DEAD))
        parts = segments(axis)
        if bottom := _mean_curve(axis[parts[0]], spectra[:, parts[0]]):
            edge = filter_edge(bottom)
            tails.append(laser_tail(bottom, edge))
            lows.append(_Limit(np.ceil(edge), _LASER))
            if not np.isfinite(edge):
                lows.append(_Limit(np.ceil(-roll_off(bottom.mirrored())), _DARK))
            top = bottom if len(parts) == 1 else _mean_curve(axis[parts[-1]], spectra[:, parts[-1]])
            highs.append(_Limit(np.floor(roll_off(top)) if top else np.inf, _DARK))
    ends, bands = np.transpose(tails)
    lows.append(_Limit(np.floor(min(ends.max(), bands.min())), _TAIL))
    low = max(lows, key=lambda limit: limit.wavenumber)
    high = min(highs, key=lambda limit: limit.wavenumber)
    if any(((c.axis >= low.wavenumber) & (c.axis <= high.wavenumber)).sum() < MIN_BANDS for c in cubes):
        low, high = lows[0], highs[0]
    return Proposal(float(low.wavenumber), float(high.wavenumber), low.cause, high.cause)


def range_warnings(proposal: Proposal | None, wavenumbers: Array, settings: Settings) -> list[str]:
    """Warn if the bands of a run reach beyond the proposed range. The published procedure does not look."""
    if proposal is None or not (settings.despike or settings.keep_clear or settings.fit_background):
        return []
    slack = _TAIL_SLACK if settings.ranges and proposal.below == _TAIL else 0
    wavenumbers = wavenumbers[(wavenumbers < proposal.low - slack) | (wavenumbers >= proposal.low)]
    if not (cuts := proposal.cuts(wavenumbers, settings.unmix_ranges)):
        return []
    better = " and ".join(f"{low:g} to {high:g}" for low, high in proposal.within(settings.ranges))
    return [
        f"The range includes {cuts}, which can take over components. "
        f"A better range is {better} cm-1 (--range auto)."
    ]


def _just_inside(live: float, dead: float) -> float:
    """Return a round number that parts a live band from the dead one below it."""
    return next((x for digits in range(4) if (x := math.floor(live * 10**digits) / 10**digits) > dead), live)


def _some_spectra(cube: Cube, strips: int) -> Array:
    """Return (pixel, band) spectra that are not flat, from short rows spread over the pixels in use."""
    height, width, bands = cube.shape
    columns = min(width, _STRIP)
    rows = min(height, _STRIP // columns)
    used = range(height * width) if cube.mask is None else np.flatnonzero(cube.mask)
    found, seen = [np.empty((0, bands))], set()
    # The golden ratio spreads any number of places evenly. The later ones stand in for empty strips.
    for share in (0.5 + 0.618034 * np.arange(4 * _STRIPS if len(used) else 0)) % 1:
        y, x = divmod(int(used[int(share * len(used))]), width)
        top, left = min(y, height - rows), min(max(x - columns // 2, 0), width - columns)
        if (top, left) in seen:
            continue
        seen.add((top, left))
        box = slice(top, top + rows), slice(left, left + columns)
        spectra = np.array(cube.data[*box, :], float).reshape(-1, bands)
        spectra[~np.isfinite(spectra)] = np.nan
        varies = np.fmax.reduce(spectra, axis=1) > np.fmin.reduce(spectra, axis=1)
        if (kept := varies if cube.mask is None else varies & cube.mask[box].ravel()).any():
            found.append(spectra[kept])
        if len(found) > strips:
            break
    return np.concatenate(found)


def _dead_bands(spectra: Array) -> int:
    """Count the first bands that are missing, zero or a repeated value in every spectrum."""
    missing = int(np.isnan(spectra).all(axis=0).argmin())
    if len(spectra) < 2:
        return missing
    spectra = spectra[:, missing:]
    padded = int(((spectra == spectra[:, :1]) | np.isnan(spectra)).all(axis=0).argmin())
    jump = np.fmax.reduce(np.abs(spectra[:, padded] - spectra[:, 0]))
    # One band is no repeat. It is dead if it alone has the same value everywhere.
    alone = padded == 1 and not (np.ptp(spectra[:, 0]) == 0 and np.ptp(spectra[:, 1:3], axis=0).all())
    abrupt = jump > _LEAST_JUMP * (np.nanmax(spectra) - np.nanmin(spectra))
    return missing + (padded if abrupt and not alone else 0)


def _middle_of_three(values: Array) -> Array:
    """Hide hot and dead single bands."""
    before, after = np.r_[values[0], values[:-1]], np.r_[values[1:], values[-1]]
    return values.clip(np.minimum(before, after), np.maximum(before, after))


def _mean_curve(axis: Array, spectra: Array) -> MeanSpectrum | None:
    """Average the spectra, without each band's highest value, which may be a cosmic ray."""
    present = ~np.isnan(spectra)
    if len(spectra) > 2:
        present[np.where(present, spectra, -np.inf).argmax(axis=0), np.arange(len(axis))] = False
    count = present.sum(axis=0)
    mean = np.where(present, spectra, 0).sum(axis=0) / np.maximum(count, 1)
    spread = np.where(present, np.abs(spectra - mean), 0).sum(axis=0) / np.maximum(count, 1)
    axis, mean, spread = axis[count > 0], mean[count > 0], spread[count > 0]
    if len(axis) < _FEWEST_BANDS or not _SHORTEST < axis[-1] - axis[0] < _LONGEST:
        return None
    noise = np.median(np.abs(mean[4:] - 2 * mean[2:-2] + mean[:-4])) / (0.6745 * 6**0.5)
    even = np.arange(axis[0], axis[-1] + STEP / 2, STEP)
    level, spread = (np.interp(even, axis, _middle_of_three(values)) for values in (mean, spread))
    enough = len(spectra) >= _FEWEST_SPECTRA
    return MeanSpectrum(even, level, spread * enough, max(float(noise), 1e-4 * float(np.ptp(level))))

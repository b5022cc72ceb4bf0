"""Wavenumber axes: what one covers, where it has gaps, and the one that several samples share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .cube import Cube
from .errors import QhiuError
from .resampling import REACH, reaches, resampled
from .settings import Intervals
from .words import listed

# Axes this close, in cm-1, differ by no more than the rounding of a text export or of float32.
SAME_AXIS = 0.006
# A step this many times the usual one is a gap. A stitched axis can be several times coarser in parts.
GAP_STEPS = 20
# A correlation needs three values.
MIN_BANDS = 3
# The (band, band) Gram matrix then takes 0.5 GB.
MAX_BANDS = 8192


def gaps(axis: Array) -> Array:
    """Return, for each step from one band to the next, whether it is a gap."""
    steps = np.diff(axis)
    rising = steps[steps > 0]
    return steps > GAP_STEPS * (np.median(rising) if rising.size else 0)


def segments(axis: Array) -> list[slice]:
    """Return the stretches of bands between the gaps."""
    edges = [0, *map(int, np.flatnonzero(gaps(axis)) + 1), len(axis)]
    return [slice(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]


def with_gaps(axis: Array, values: Array) -> tuple[Array, Array]:
    """Return a curve with a NaN in each gap of its axis, so that no line is drawn across."""
    starts = [part.start for part in segments(axis)[1:]]
    return np.insert(axis, starts, axis[starts]), np.insert(values.astype(float), starts, np.nan)


def covered(axis: Array, wavenumbers: Array, slack: float = SAME_AXIS) -> Array:
    """Return which wavenumbers lie within an axis, and in none of its gaps."""
    inside = (wavenumbers >= axis[0] - slack) & (wavenumbers <= axis[-1] + slack)
    for gap in np.flatnonzero(gaps(axis)):
        inside &= (wavenumbers <= axis[gap] + slack) | (wavenumbers >= axis[gap + 1] - slack)
    return inside


def blurred(spectra: Array, axis: Array, width: float) -> Array:
    """Return spectra smoothed by a Gaussian whose sigma is `width` cm-1, each segment by itself."""
    from scipy.ndimage import gaussian_filter1d

    result = np.array(spectra, float)
    for part in segments(axis):
        if (count := part.stop - part.start) > 1:
            sigma = min(width * (count - 1) / np.ptp(axis[part]), count)
            result[..., part] = gaussian_filter1d(result[..., part], sigma, mode="nearest", truncate=3)
    return result


def band_widths(axis: Array) -> Array:
    """Return the trapezoid rule's weights, with nothing counted across a gap."""
    steps = np.diff(axis) * ~gaps(axis)
    return (np.r_[0, steps] + np.r_[steps, 0]) / 2


@dataclass(frozen=True, eq=False)
class BandMap:
    """Takes one sample's bands `span` to the common axis."""

    span: slice
    axis: Array
    """The sample's wavenumbers within the span."""
    used: Array
    """The bands within the span that count."""
    repeats: Array | None = None
    """If values repeat: where each run of them starts."""
    left: Array | None = None
    """The band at or below each common wavenumber. None if that is every band in turn."""
    weight: Array | None = None
    """If resampled: the weight of the next band."""
    reach: Array | None = None
    """If resampled by a sinc, not a straight line: how many bands on either side it uses."""

    def among(self, count: int) -> Array:
        """Return which of all the sample's bands count."""
        return np.pad(self.used, (self.span.start, count - self.span.stop))

    def __call__(self, spectra: Array) -> Array:
        if self.repeats is not None:
            counts = np.diff(self.repeats, append=len(self.axis)).astype(spectra.dtype)
            spectra = np.add.reduceat(spectra, self.repeats, axis=-1) / counts
        if self.left is None:
            return spectra
        if self.weight is not None and self.reach is not None:
            return resampled(spectra, self.left, self.weight, self.reach)
        result = np.take(spectra, self.left, axis=-1)
        if self.weight is not None:
            step = np.take(spectra, self.left + 1, axis=-1, mode="clip")
            step -= result
            step *= self.weight.astype(spectra.dtype)
            result += step
        return result


@dataclass(frozen=True, eq=False)
class CommonAxis:
    wavenumbers: Array
    segments: Array
    """For each band, the number of its interval. Bands of different intervals are not neighbours."""
    band_maps: list[BandMap]
    warnings: list[str]


def common_axis(
    cubes: Sequence[Cube], ranges: Intervals, onto: Array | None = None, sinc: bool = False
) -> CommonAxis:
    """Find the samples' common axis, or take them `onto` one that they are known to cover."""
    axes = [np.unique(cube.axis) for cube in cubes]
    warnings = [
        f"{cube.name}: {cube.shape[2] - len(axis)} repeated wavenumbers were merged by averaging their bands."
        for cube, axis in zip(cubes, axes, strict=True)
        if len(axis) < cube.shape[2]
    ]
    shared = _overlap(cubes, axes) if onto is None else onto
    chosen = select_bands(shared, ranges, "ranges", warnings)
    wavenumbers = shared[chosen]
    if len(wavenumbers) > MAX_BANDS:
        raise QhiuError(
            f"There are {len(wavenumbers)} bands and the limit is {MAX_BANDS}. Narrow the range (--range)."
        )
    band_maps = [band_map(cube.axis, wavenumbers, sinc) for cube in cubes]
    moved = [c.name for c, m in zip(cubes, band_maps, strict=True) if m.weight is not None]
    span = f"{len(wavenumbers)} bands from {wavenumbers[0]:.1f} to {wavenumbers[-1]:.1f} cm-1"
    if moved:
        warnings.append(f"The samples' axes differ: {listed(moved)} resampled to their overlap, {span}.")
    elif any(_inside(axis, ranges).sum() > len(wavenumbers) + 1 for axis in axes):
        warnings.append(f"The samples' axes differ: only their overlap is used, {span}.")
    breaks = (np.diff(chosen) > 1) | gaps(shared)[chosen[:-1]]
    return CommonAxis(wavenumbers, np.cumsum(np.r_[0, breaks]), band_maps, warnings)


def select_bands(axis: Array, ranges: Intervals, setting: str, warnings: list[str]) -> Array:
    """Return the indices of the bands inside the intervals, or of all if there are no intervals."""
    span = f"{axis[0]:.1f} to {axis[-1]:.1f} cm-1"
    chosen = np.flatnonzero(_inside(axis, ranges))
    if len(chosen) < MIN_BANDS:
        cause = f"{setting} {list(ranges)} leave" if ranges else "The data have"
        raise QhiuError(
            f"{cause} {len(chosen)} bands, and at least {MIN_BANDS} are needed. The data cover {span}."
        )
    warnings += [
        f"The interval {low:g} to {high:g} cm-1 in {setting} holds no band: the data cover {span}."
        for low, high in ranges
        if not _inside(axis, ((low, high),)).any()
    ]
    return chosen


def _inside(axis: Array, ranges: Intervals) -> Array:
    if not ranges:
        return np.ones(len(axis), bool)
    return np.any([(axis >= low) & (axis <= high) for low, high in ranges], axis=0)


def _overlap(cubes: Sequence[Cube], axes: list[Array]) -> Array:
    """Use the coarsest sample's own bands: a finer axis would make its noise look like signal."""
    if all(len(axis) == len(axes[0]) and np.abs(axis - axes[0]).max() <= SAME_AXIS for axis in axes):
        return axes[0]
    parts = [axis[np.all([covered(other, axis) for other in axes], axis=0)] for axis in axes]
    fewest = min(map(len, parts))
    if fewest < MIN_BANDS:
        spans = "; ".join(f"{c.name} {a[0]:.1f} to {a[-1]:.1f}" for c, a in zip(cubes, axes, strict=True))
        raise QhiuError(f"The samples' wavenumbers do not overlap ({spans} cm-1). Analyse them separately.")
    return next(part for part in parts if len(part) == fewest)


def band_map(full_axis: Array, target: Array, sinc: bool = False, spare: Array | None = None) -> BandMap:
    """Map an axis to target wavenumbers. A sinc uses the bands beside those, and `spare` ones near."""
    values, starts = np.unique(full_axis, return_index=True)
    position = np.interp(target, values, np.arange(len(values)))
    nearest = np.rint(position).astype(int)
    exact = np.abs(values[nearest] - target).max() <= SAME_AXIS
    left = nearest if exact else position.astype(int)
    touched = np.zeros(len(values), bool)
    touched[left if exact else np.minimum(np.r_[left, left + 1], len(values) - 1)] = True
    reach = None
    if sinc and not exact:
        # On a finer axis the bands between two targets serve too, unless an interval ends there.
        steps = np.pad(np.diff(target), 1, constant_values=np.inf)
        joined = np.r_[False, steps[1:-1] < 1.5 * np.minimum(steps[:-2], steps[2:]), False]
        touched |= joined[np.searchsorted(target, values)]
        if spare is not None:
            touched |= spare[starts] & (
                np.convolve(touched, np.ones(2 * REACH - 1))[REACH - 1 : 1 - REACH] > 0
            )
        reach = reaches(values, left, touched)
    first, last = np.flatnonzero(touched)[[0, -1]]
    span = slice(int(starts[first]), int(np.r_[starts, len(full_axis)][last + 1]))
    axis = full_axis[span]
    return BandMap(
        span,
        axis,
        used=np.isin(axis, values[touched]),
        repeats=starts[first : last + 1] - span.start if len(axis) > last + 1 - first else None,
        left=None if exact and len(left) == last + 1 - first else left - first,
        weight=None if exact else position - left,
        reach=reach,
    )


def axis_for_spectra(
    cubes: Sequence[Cube], target: Array, ranges: Intervals, unmix_ranges: Intervals
) -> Array:
    """Return the bands of earlier spectra, and beyond them those of the samples' own that BGF should see."""
    for cube in cubes:
        if not covered(np.unique(cube.axis), target, slack=float(np.median(np.diff(target)))).all():
            raise QhiuError(
                f"{cube.name} covers {cube.axis[0]:.0f} to {cube.axis[-1]:.0f} cm-1, but the spectra "
                f"need {target[0]:.0f} to {target[-1]:.0f} cm-1. Make the result again on that range."
            )
    if not unmix_ranges:
        return target
    own = common_axis(cubes, ranges).wavenumbers
    outside = np.all([(own < low) | (own > high) for low, high in unmix_ranges], axis=0)
    return np.union1d(target, own[outside])

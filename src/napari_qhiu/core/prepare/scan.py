"""The first pass over a sample: unusable pixels, missing values, saturation and cosmic rays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..axis import BandMap
from ..blocks.tasks import Input, Task, Window
from ..blocks.tiles import Tile
from ..compiled import kernel
from ..cube import Cube
from ..errors import QhiuError
from ..words import counted, listed
from .spikes import HALO, find_spikes

# A pixel with more than this share of its values missing is masked, not interpolated.
MOST_MISSING = 0.1
# This many bands in a row at a sample's highest value mean that the detector was full.
SATURATED_RUN = 4

SPIKE = np.dtype([("y", np.int32), ("x", np.int32), ("band", np.int32), ("value", np.float64)])

USABLE, EXCLUDED, EMPTY, FLAT = range(4)


@dataclass(frozen=True, eq=False)
class SampleScan:
    usable: Array
    incomplete: Array
    """(y, x): where values must be interpolated."""
    spikes: Array | None
    """The repairs of cosmic rays, sorted by row. None if they were not looked for."""
    warnings: list[str]

    def spikes_in(self, tile: Tile) -> Array:
        """Return the repairs inside a tile, counted from its corner."""
        if self.spikes is None:
            return np.empty(0, SPIKE)
        start, stop = np.searchsorted(self.spikes["y"], [tile.top, tile.bottom])
        rows = self.spikes[start:stop]
        return _moved(rows[(rows["x"] >= tile.left) & (rows["x"] < tile.right)], -tile.top, -tile.left)

    def spike_map(self) -> Array:
        counts = np.zeros(self.usable.shape, np.uint16)
        if self.spikes is not None:
            np.add.at(counts, (self.spikes["y"], self.spikes["x"]), 1)
        return counts


@dataclass(frozen=True, eq=False)
class _TileScan:
    state: Array
    incomplete: Array
    interpolated: int
    missing_bands: Array
    highest: float
    saturated: int
    spikes: Array
    doubtful: Array
    """(n, 3): the y, x and band of wide spikes that were not repaired."""


@dataclass(frozen=True, eq=False)
class ScanPlan:
    cube: Cube
    tiles: list[Tile]
    band_map: BandMap
    despike: bool
    tasks: list[Task]

    def collect(self, values: Iterator[_TileScan]) -> SampleScan:
        """Take this sample's share of a pass's values."""
        scans = [next(values) for _ in self.tiles]
        state = np.empty(self.cube.shape[:2], np.uint8)
        incomplete = np.empty(state.shape, bool)
        for tile, scan in zip(self.tiles, scans, strict=True):
            state[tile.box], incomplete[tile.box] = scan.state, scan.incomplete
        counts = np.bincount(state.ravel(), minlength=4)
        if not counts[USABLE]:
            raise QhiuError(f"{self.cube.name}: no pixel can be used. {self._why_unusable(counts, scans)}")
        spikes = np.concatenate(
            [_moved(s.spikes, t.top, t.left) for t, s in zip(self.tiles, scans, strict=True)]
        )
        spikes = spikes[np.argsort(spikes["y"], kind="stable")]
        highest = max(scan.highest for scan in scans)
        saturated = sum(scan.saturated for scan in scans if scan.highest == highest)
        interpolated = sum(scan.interpolated for scan in scans)
        notes = [
            (counts[EMPTY], "pixel", f"masked, with over {MOST_MISSING:.0%} of the values missing"),
            (counts[FLAT], "pixel", "masked as all zero or flat"),
            (interpolated, "missing value", "interpolated from the neighbouring bands"),
            (saturated, "pixel", f"found saturated at {highest:g}, which makes concentrations too low"),
        ]
        warnings = [
            f"{self.cube.name}: {counted(count, f'{noun} was', f'{noun}s were')} {text}."
            for count, noun, text in notes
            if count
        ] + self._doubts(scans)
        return SampleScan(state == USABLE, incomplete, spikes if self.despike else None, warnings)

    def _doubts(self, scans: list[_TileScan]) -> list[str]:
        rows = np.concatenate(
            [s.doubtful + np.array([t.top, t.left, 0]) for t, s in zip(self.tiles, scans, strict=True)]
        )
        places = [
            f"(y {y}, x {x} at {self.band_map.axis[band]:.0f} cm-1)" for y, x, band in sorted(rows.tolist())
        ]
        if not places:
            return []
        return [
            f"{self.cube.name}: {counted(len(places), 'lone peak was', 'lone peaks were')} left in, "
            f"as either a wide cosmic ray or a speck with one band: {listed(places)}. "
            "Look at the spectrum there, and mask the pixel if it takes over a component."
        ]

    def _why_unusable(self, counts: Array, scans: list[_TileScan]) -> str:
        if not counts[EMPTY]:
            return "Every spectrum is zero or flat." if counts[FLAT] else "The mask leaves none."
        lacking = np.all([scan.missing_bands for scan in scans], axis=0)
        if lacking.any() and not lacking.all():
            lost = self.band_map.axis[self.band_map.used][lacking]
            return (
                f"{len(lost)} bands between {lost[0]:.1f} and {lost[-1]:.1f} cm-1 are NaN or infinite "
                "throughout. Leave them out with ranges (--range)."
            )
        return f"Every spectrum is flat, or has over {MOST_MISSING:.0%} of its values NaN or infinite."


def scan_sample(
    cube: Cube, source: Input, tiles: list[Tile], band_map: BandMap, dtype: np.dtype, despike: bool
) -> ScanPlan:
    margin, tasks = HALO if despike else 0, []
    for tile in tiles:
        outer = tile.grown(margin, margin, margin, cube.shape)
        window = Window(source, (*outer.box, band_map.span))
        mask = None if cube.mask is None else cube.mask[outer.box]
        scattered = cube.positions is not None
        tasks.append(Task(_scan_tile, window, dtype, band_map, mask, tile.within(outer), despike, scattered))
    return ScanPlan(cube, tiles, band_map, despike, tasks)


def _scan_tile(
    raw: Array,
    dtype: np.dtype,
    band_map: BandMap,
    mask: Array | None,
    inner: tuple[slice, slice],
    despike: bool,
    scattered: bool,
) -> _TileScan:
    tile = np.array(raw, dtype=dtype, order="C")
    used = tile if band_map.used.all() else np.compress(band_map.used, tile, axis=2)
    found = _screen(used)
    state = np.where(found.flat, FLAT, USABLE).astype(np.uint8)
    state[found.missing > MOST_MISSING * used.shape[2]] = EMPTY
    if mask is not None:
        state[~mask] = EXCLUDED
    usable = state == USABLE
    # A value between two intervals does not count as missing, but must not stay NaN either.
    incomplete = usable & (found.missing > 0 if used is tile else ~np.isfinite(tile).all(axis=2))
    missing_bands = np.zeros(used.shape[2], bool) if usable.any() else ~np.isfinite(used).any(axis=(0, 1))
    spikes, doubtful = np.empty(0, SPIKE), np.empty((0, 3), np.intp)
    if despike and usable.any():
        tile[~usable] = 0
        if incomplete.any():
            fill_missing(tile.reshape(-1, tile.shape[2]), band_map.axis)
        spikes, doubtful = _spikes_within(tile, usable, inner, band_map.used, scattered)
    own = usable[inner]
    return _TileScan(
        state[inner],
        incomplete[inner],
        int(found.missing[inner][own].sum()),
        missing_bands,
        float(found.highest[inner][own].max(initial=-np.inf)),
        int(found.plateau[inner][own].sum()),
        spikes,
        doubtful,
    )


def _spikes_within(
    tile: Array, usable: Array, inner: tuple[slice, slice], used: Array, scattered: bool
) -> tuple[Array, Array]:
    """Return the repairs and the doubts in a tile's own pixels and bands, counted from its corner."""
    ys, xs, bands, values, doubtful = find_spikes(tile, usable, scattered=scattered)
    spikes = np.empty(len(ys), SPIKE)
    spikes["y"], spikes["x"], spikes["band"], spikes["value"] = ys, xs, bands, values
    own = np.zeros(usable.shape, bool)
    own[inner] = True
    top, left = inner[0].start, inner[1].start
    doubtful = doubtful[own[doubtful[:, 0], doubtful[:, 1]] & used[doubtful[:, 2]]]
    return _moved(spikes[own[ys, xs] & used[bands]], -top, -left), doubtful - [top, left, 0]


def _moved(spikes: Array, down: int, right: int) -> Array:
    spikes = spikes.copy()
    spikes["y"] += down
    spikes["x"] += right
    return spikes


@dataclass(frozen=True, eq=False)
class _Screening:
    """What each spectrum of a (y, x, band) array is like."""

    missing: Array
    """How many of its values are NaN or infinite."""
    flat: Array
    """Whether all its other values are equal."""
    highest: Array
    plateau: Array
    """Whether it stays at its highest value for several bands."""


def _screen(spectra: Array) -> _Screening:
    rows = spectra.reshape(-1, spectra.shape[-1])
    lowest, highest = rows.min(axis=1), rows.max(axis=1)
    missing = np.zeros(len(rows), np.int32)
    broken = np.flatnonzero(~(np.isfinite(lowest) & np.isfinite(highest)))
    if broken.size:
        values = rows[broken]
        finite = np.isfinite(values)
        missing[broken] = rows.shape[1] - finite.sum(axis=1)
        lowest[broken] = values.min(axis=1, where=finite, initial=np.inf)
        highest[broken] = values.max(axis=1, where=finite, initial=-np.inf)
    plateau = np.zeros(len(rows), bool)
    top = np.flatnonzero(highest == highest.max(where=highest > lowest, initial=-np.inf))
    if rows.shape[1] > SATURATED_RUN:
        at_top = rows[top] == highest[top, None]
        runs = np.lib.stride_tricks.sliding_window_view(at_top, SATURATED_RUN, axis=1)
        plateau[top] = np.any(runs.all(axis=2), axis=1)
    parts = (missing, highest == lowest, highest, plateau)
    return _Screening(*(part.reshape(spectra.shape[:-1]) for part in parts))


@kernel
def fill_missing(spectra: Array, axis: Array) -> None:
    """Interpolate NaN and infinite values of (pixel, band) spectra in place; at an end, repeat the last."""
    bands = len(axis)
    for spectrum in spectra:
        start = 0
        while start < bands:
            stop = start
            while stop < bands and not np.isfinite(spectrum[stop]):
                stop += 1
            before = start - 1 if start > 0 else stop
            after = stop if stop < bands else before
            for band in range(start, stop):
                if before == bands:
                    spectrum[band] = 0
                elif axis[after] == axis[before]:
                    spectrum[band] = spectrum[before]
                else:
                    share = (axis[band] - axis[before]) / (axis[after] - axis[before])
                    spectrum[band] = spectrum[before] + share * (spectrum[after] - spectrum[before])
            start = stop + 1

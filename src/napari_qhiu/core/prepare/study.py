"""The samples of one run, read tile by tile as clean spectra on a common axis."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..axis import BandMap, common_axis
from ..blocks import engine
from ..blocks.matrix import Matrix, MatrixView
from ..blocks.tasks import Input, Task, Window
from ..blocks.tiles import Tile, cut
from ..cube import Cube, as_list
from ..errors import QhiuError
from ..settings import Intervals
from ..words import counted
from .drift import Drift
from .duplicates import duplicates
from .scan import SPIKE, SampleScan, fill_missing, scan_sample
from .usable_range import Proposal

# Pixels are numbered in 32 bits.
MAX_PIXELS = 2**31 - 1
# So many squares of this side show what the noise is like, at little cost.
PATCH_SIDE = 24
PATCHES = 12
# No band, however sharp, makes a spectrum correlate so negatively with itself one band on.
ALTERNATING = -0.5


@dataclass(frozen=True, eq=False)
class Study:
    cubes: list[Cube]
    inputs: list[Input]
    wavenumbers: Array
    segments: Array
    band_maps: list[BandMap]
    dtype: np.dtype
    """float32, unless that would round the input."""
    all_tiles: list[Tile]
    masks: list[Array]
    """True for the pixels in use."""
    scans: list[SampleScan]
    notes: list[str]
    """The warnings about the samples and their axes."""
    drifts: list[Drift]
    """The correction of each sample's axis, which its band map applies."""
    proposal: Proposal | None = None
    """The range that would suit the samples, if it was looked for."""

    @property
    def warnings(self) -> list[str]:
        found = [message for scan in self.scans for message in scan.warnings]
        struck = {
            cube.name: len(scan.spikes)
            for cube, scan in zip(self.cubes, self.scans, strict=True)
            if scan.spikes is not None and len(scan.spikes)
        }
        if struck:
            each = ", ".join(f"{name}: {count}" for name, count in struck.items())
            total = counted(sum(struck.values()), "value was", "values were")
            found.append(f"{total} repaired for cosmic rays ({each}).")
        return [*self.notes, *found]

    @cached_property
    def tiles(self) -> list[Tile]:
        """The tiles that hold a pixel in use."""
        return [tile for tile in self.all_tiles if self.mask(tile).any()]

    @property
    def n_pixels(self) -> int:
        return sum(int(mask.sum()) for mask in self.masks)

    @property
    def spike_maps(self) -> list[Array] | None:
        maps = [scan.spike_map() for scan in self.scans if scan.spikes is not None]
        return maps or None

    def mask(self, tile: Tile) -> Array:
        return self.masks[tile.sample][tile.box]

    def locate(self, pixels: Array) -> Array:
        """Return the sample, y and x, as three rows, of pixels counted row by row through all samples."""
        firsts = np.cumsum([0, *(mask.size for mask in self.masks)])
        samples = np.searchsorted(firsts, pixels, side="right") - 1
        widths = np.array([mask.shape[1] for mask in self.masks])
        return np.array([samples, *np.divmod(pixels - firsts[samples], widths[samples])])

    def masked(self, masks: list[Array]) -> "Study":
        """Return the study without the pixels in which BGF left only noise."""
        if not any(mask.any() for mask in masks):
            raise QhiuError(
                "Every pixel holds only noise once its background is removed. "
                "Check the ranges, or turn off the masking of noisy pixels."
            )
        return replace(self, masks=masks)

    def masked_since(self, earlier: "Study") -> list[str]:
        return [
            f"{cube.name}: {old.sum() - new.sum()} of {old.sum()} pixels were masked: BGF left only noise."
            for cube, old, new in zip(self.cubes, earlier.masks, self.masks, strict=True)
            if new.sum() < old.sum()
        ]

    def resampling_ripples(self, spectra: Array) -> Array:
        """Return which singular spectra alternate from band to band, if a sample is resampled by a sinc.

        That damps the finest ripples of the noise, whose patterns then look regular enough for signal.
        """
        if all(band_map.reach is None for band_map in self.band_maps):
            return np.empty(0, int)
        return np.flatnonzero(np.einsum("ij,ij->i", spectra[:, 1:], spectra[:, :-1]) < ALTERNATING)

    def scattered(self, sample: int) -> bool:
        return self.cubes[sample].positions is not None

    def read(self, tile: Tile, *, despiked: bool = True) -> Task:
        """Return the recipe for a tile as a new (y, x, band) array, with zeros for masked pixels."""
        band_map, scan = self.band_maps[tile.sample], self.scans[tile.sample]
        window = Window(self.inputs[tile.sample], (*tile.box, band_map.span))
        spikes = scan.spikes_in(tile) if despiked else np.empty(0, SPIKE)
        gaps = bool(scan.incomplete[tile.box].any())
        return Task(_clean_tile, window, self.dtype, band_map, self.mask(tile), gaps, spikes)

    def patches(
        self, only: int | None = None, number: int | None = None, side: int = PATCH_SIDE
    ) -> list[Tile]:
        """Return a few small squares spread over the pixels in use, however the samples are tiled."""
        counts = np.cumsum(
            [0, *(mask.sum() if only in (None, i) else 0 for i, mask in enumerate(self.masks))]
        )
        number = number or int(np.clip(counts[-1] // side**2, min(len(self.masks), PATCHES), PATCHES))
        patches = []
        for rank in ((np.arange(number) + 0.382) / number * counts[-1]).astype(int):
            sample = int(np.searchsorted(counts, rank, side="right")) - 1
            height, width = self.masks[sample].shape
            y, x = divmod(int(np.flatnonzero(self.masks[sample])[rank - counts[sample]]), width)
            rows = min(height, max(side, side**2 // width))
            columns = min(width, side**2 // rows)
            top, left = (
                min(max(y - rows // 2, 0), height - rows),
                min(max(x - columns // 2, 0), width - columns),
            )
            patches.append(Tile(sample, top, top + rows, left, left + columns))
        return list(dict.fromkeys(patches))

    def matrix(self) -> Matrix:
        """Return the spectra of the pixels in use, a block a tile."""
        firsts = np.cumsum([0, *(mask.size for mask in self.masks)])
        blocks, pixels = [], []
        for tile in self.tiles:
            mask, width = self.mask(tile), self.masks[tile.sample].shape[1]
            blocks.append(Task(_rows_in_use, self.read(tile), mask))
            ys, xs = np.nonzero(mask)
            pixels.append((firsts[tile.sample] + (ys + tile.top) * width + xs + tile.left).astype(np.int32))
        return Matrix(blocks, pixels, len(self.wavenumbers))

    def to_maps(self, blocks: list[Array]) -> list[Array]:
        """Lay out one (row, ...) array a block as one (y, x, ...) map a sample. It empties the list."""
        maps = [np.empty(mask.shape + blocks[0].shape[1:], blocks[0].dtype) for mask in self.masks]
        for tile in reversed(self.tiles):
            maps[tile.sample][tile.box][self.mask(tile)] = blocks.pop()
        for values, mask in zip(maps, self.masks, strict=True):
            values[~mask] = False if values.dtype == bool else np.nan
        return maps

    def to_cubes(self, matrix: Matrix, wavenumbers: Array, *, background: bool = False) -> list[Cube]:
        """Return a matrix of these pixels as lazy cubes that lie where the samples do."""
        blocks: list[dict[Tile, Task]] = [{} for _ in self.cubes]
        for tile, block in zip(self.tiles, matrix.blocks, strict=True):
            blocks[tile.sample][tile] = block
        return [
            replace(
                cube,
                data=MatrixView(matrix, own, mask, self.dtype, background),
                wavenumbers=wavenumbers,
                wavelengths=None,
                mask=mask,
            )
            for cube, own, mask in zip(self.cubes, blocks, self.masks, strict=True)
        ]


def prepare(
    samples: Cube | Iterable[Cube],
    ranges: Intervals,
    despike: bool,
    onto: Array | None = None,
    sinc: bool = False,
) -> Study:
    """Check the samples, crop them to a common axis, and find what must be repaired or masked."""
    cubes, warnings = checked_samples(samples)
    warnings += [
        f"{cubes[copy].name}: it is a duplicate of {cubes[first].name!r}, and counts twice. Leave one out."
        for copy, first in duplicates(cubes).items()
    ]
    axis = common_axis(cubes, ranges, onto, sinc)
    dtype = np.result_type(np.float32, *(cube.data.dtype for cube in cubes))
    dtype = np.dtype(np.float32 if dtype.itemsize == 4 else np.float64)
    inputs = [Input(cube.data) for cube in cubes]
    tiles = [cut(index, cube.data) for index, cube in enumerate(cubes)]
    plans = [
        scan_sample(*parts, dtype, despike)
        for parts in zip(cubes, inputs, tiles, axis.band_maps, strict=True)
    ]
    found = engine.run([task for plan in plans for task in plan.tasks])
    scans = [plan.collect(found) for plan in plans]
    return Study(
        cubes,
        inputs,
        axis.wavenumbers,
        axis.segments,
        axis.band_maps,
        dtype,
        [tile for group in tiles for tile in group],
        [scan.usable for scan in scans],
        scans,
        warnings + axis.warnings,
        [Drift()] * len(cubes),
    )


def checked_samples(samples: Cube | Iterable[Cube]) -> tuple[list[Cube], list[str]]:
    cubes = as_list(samples)
    if not cubes:
        raise QhiuError("There are no samples. Give at least one map.")
    if not all(isinstance(cube, Cube) for cube in cubes):
        raise QhiuError("Each sample must be a Cube: wrap an array as Cube(data, wavenumbers).")
    pixels = sum(cube.shape[0] * cube.shape[1] for cube in cubes)
    if pixels > MAX_PIXELS:
        raise QhiuError(f"The samples have {pixels:,} pixels and the limit is {MAX_PIXELS:,}. Analyse fewer.")
    warnings = list(dict.fromkeys(message for cube in cubes for message in cube.warnings))
    taken = {cube.name for cube in cubes}
    seen: Counter[str] = Counter()
    for index, cube in enumerate(cubes):
        seen[cube.name] += 1
        if seen[cube.name] > 1:
            names = (f"{cube.name} ({number})" for number in range(2, 2 * len(cubes) + 2))
            name = next(name for name in names if name not in taken)
            taken.add(name)
            cubes[index] = replace(cube, name=name)
            warnings.append(
                f"Two samples are named {cube.name!r}: sample {index + 1} is called {name!r} here."
            )
    return cubes, warnings


def _clean_tile(
    raw: Array, dtype: np.dtype, band_map: BandMap, mask: Array, gaps: bool, spikes: Array
) -> Array:
    tile = np.array(raw, dtype=dtype, order="C")
    tile[~mask] = 0
    if gaps:
        fill_missing(tile.reshape(-1, tile.shape[2]), band_map.axis)
    spikes = spikes[mask[spikes["y"], spikes["x"]]]
    tile[spikes["y"], spikes["x"], spikes["band"]] = spikes["value"]
    return band_map(tile)


def _rows_in_use(tile: Array, mask: Array) -> Array:
    return tile.reshape(mask.size, -1) if mask.all() else tile[mask]

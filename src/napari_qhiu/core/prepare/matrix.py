"""A (pixel, band) matrix held as blocks, each of which is made when a pass needs it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..background.bottom_fit import CACHE_VALUES, BottomFit
from ..blocks import engine
from ..blocks.tasks import Stored, Task
from ..progress import Reporter
from .study import Study


@dataclass(frozen=True, eq=False)
class Transform:
    """Turns a block's stored rows into spectra. The steps apply in the order of the fields."""

    basis: Array | None = None
    """(score, band), if the rows are scores."""
    bottom_fit: BottomFit | None = None
    """Subtracts the background."""
    bands: Array | None = None
    """Keeps these bands."""
    smooth: Array | None = None
    """(curve, band), orthonormal: whatever lies in their span is taken out."""

    def __call__(self, rows: Array) -> Array:
        spectra = self.expand(rows)
        if self.bottom_fit is not None:
            spectra, background = self.bottom_fit.split(spectra)
            spectra -= background
        if self.bands is not None:
            spectra = np.take(spectra, self.bands, axis=1)
        if self.smooth is not None:
            spectra = spectra - ((spectra @ self.smooth.T) @ self.smooth).astype(spectra.dtype)
        return spectra

    def expand(self, rows: Array) -> Array:
        return rows if self.basis is None else rows @ self.basis

    def pieces(
        self, rows: Array, apply: Callable[[Array], Array] | None = None
    ) -> Iterator[tuple[slice, Array]]:
        """Yield the spectra of a block in pieces that fit the processor's cache."""
        step = max(CACHE_VALUES // (rows if self.basis is None else self.basis).shape[1], 1)
        for start in range(0, len(rows), step):
            yield slice(start, start + step), (apply or self)(rows[start : start + step])

    def whole(self, rows: Array) -> Array:
        return np.concatenate([spectra for _, spectra in self.pieces(rows)])

    @property
    def nbytes(self) -> int:
        """Roughly; it tells a cluster whether to share one copy among the blocks."""
        return sum(part.nbytes for part in (self.basis, self.smooth) if part is not None)


@dataclass(frozen=True, eq=False)
class Matrix:
    blocks: list[Any]
    """Recipes for the stored rows."""
    pixels: list[Array]
    """For each block, its rows' numbers among all pixels. They do not depend on the tiling."""
    n_bands: int
    transform: Transform = Transform()

    @property
    def n_rows(self) -> int:
        return sum(map(len, self.pixels))

    def map(self, function: Callable[..., Any], reporter: Reporter, *arguments: Any) -> Iterator[Any]:
        """Yield `function(stored rows, transform, *arguments)` for each block."""
        return engine.run(
            [Task(function, block, self.transform, *arguments) for block in self.blocks], reporter
        )

    def take(self, rows: Array, reporter: Reporter) -> Array:
        """Return the spectra of some rows, which are counted through the blocks in turn."""
        order = np.argsort(rows)
        starts = np.cumsum([0, *map(len, self.pixels)])
        groups = np.split(rows[order], np.searchsorted(rows[order], starts[1:-1]))
        tasks = [
            Task(_take, block, self.transform, group - start)
            for block, group, start in zip(self.blocks, groups, starts, strict=False)
            if len(group)
        ]
        return np.concatenate(list(engine.run(tasks, reporter)))[np.argsort(order)]

    def lottery(self, seed: int) -> Array:
        """Return a number in (0, 1] for each row: a hash (SplitMix64) of the seed and its pixel."""
        value = np.concatenate(self.pixels).astype(np.uint64) + np.uint64((seed + 1) << 32)
        value *= np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            value ^= value >> np.uint64(shift)
            value *= np.uint64(factor)
        return ((value >> np.uint64(11)) + np.uint64(1)) / 2.0**53

    def draw(self, count: int, seed: int) -> Array:
        """Return a uniform sample of the rows, in random order."""
        return smallest(self.lottery(seed), count)

    def cropped(self, bands: Array) -> "Matrix":
        if len(bands) == self.n_bands:
            return self
        return replace(self, n_bands=len(bands), transform=replace(self.transform, bands=bands))


def smallest(values: Array, count: int) -> Array:
    """Return the indices of the smallest values, in order."""
    chosen = np.argpartition(values, count)[:count] if count < len(values) else np.arange(len(values))
    return chosen[np.argsort(values[chosen], kind="stable")]


def study_matrix(study: Study) -> Matrix:
    """Return the spectra of a study's pixels in use, a block a tile."""
    firsts = np.cumsum([0, *(mask.size for mask in study.masks)])
    blocks, pixels = [], []
    for tile in study.tiles:
        mask = study.mask(tile)
        blocks.append(Task(_rows_in_use, study.read(tile), mask))
        ys, xs = np.nonzero(mask)
        width = study.masks[tile.sample].shape[1]
        pixels.append((firsts[tile.sample] + (ys + tile.top) * width + xs + tile.left).astype(np.int32))
    return Matrix(blocks, pixels, len(study.wavenumbers))


def scores_matrix(matrix: Matrix, basis: Array, reporter: Reporter) -> Matrix:
    """Return a matrix projected onto a few orthonormal spectra. The scores are kept if there is room."""
    blocks: list[Any] = [Task(np.matmul, block, basis.T) for block in matrix.blocks]
    if matrix.n_rows * len(basis) * basis.itemsize <= max(750e6, 160 * matrix.n_rows):
        blocks = [Stored(block) for block in blocks]
        engine.store(blocks, reporter)
    return replace(matrix, blocks=blocks, transform=Transform(basis))


def to_maps(study: Study, blocks: list[Array]) -> list[Array]:
    """Lay out one (row, ...) array a block as one (y, x, ...) map a sample. It empties the list."""
    maps = [np.empty(mask.shape + blocks[0].shape[1:], blocks[0].dtype) for mask in study.masks]
    for tile in reversed(study.tiles):
        maps[tile.sample][tile.box][study.mask(tile)] = blocks.pop()
    for values, mask in zip(maps, study.masks, strict=True):
        values[~mask] = False if values.dtype == bool else np.nan
    return maps


def _rows_in_use(tile: Array, mask: Array) -> Array:
    return tile.reshape(mask.size, -1) if mask.all() else tile[mask]


def _take(rows: Array, transform: Transform, chosen: Array) -> Array:
    return transform.whole(rows[chosen])

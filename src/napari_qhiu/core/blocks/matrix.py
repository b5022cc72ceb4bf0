"""A (pixel, band) matrix held as blocks, each made when a pass needs it, and its view as a cube."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..arrays import CACHE_VALUES, Array
from ..lazy import LazyArray
from . import engine
from .tasks import Stored, Task, evaluate, serial_blas
from .tiles import Tile

# Scores are kept if they take less than this in all, or less than the maps of 40 components would.
KEPT_BYTES = 750e6
KEPT_BYTES_A_PIXEL = 160


class Background(Protocol):
    """What BGF offers a matrix."""

    def split(self, spectra: Array) -> tuple[Array, Array]: ...

    def corner_bits(self, spectra: Array) -> Array: ...

    def split_band(
        self, corner_bits: Array, band: int, values_at: Callable[[Array], Array]
    ) -> tuple[Array, Array]: ...


@dataclass(frozen=True, eq=False)
class Transform:
    """Turns a block's stored rows into spectra. The steps apply in the order of the fields."""

    basis: Array | None = None
    """(score, band), if the rows are scores."""
    bottom_fit: Background | None = None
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

    def map(self, function: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
        """Yield `function(stored rows, transform, *arguments)` for each block."""
        return engine.run([Task(function, block, self.transform, *arguments) for block in self.blocks])

    def take(self, rows: Array) -> Array:
        """Return the spectra of some rows, which are counted through the blocks in turn."""
        order = np.argsort(rows)
        starts = np.cumsum([0, *map(len, self.pixels)])
        groups = np.split(rows[order], np.searchsorted(rows[order], starts[1:-1]))
        tasks = [
            Task(_take, block, self.transform, group - start)
            for block, group, start in zip(self.blocks, groups, starts, strict=False)
            if len(group)
        ]
        return np.concatenate(engine.gather(tasks))[np.argsort(order)]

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

    def has_room_for(self, n_scores: int, dtype: np.dtype) -> bool:
        return n_scores * dtype.itemsize <= max(KEPT_BYTES / self.n_rows, KEPT_BYTES_A_PIXEL)

    def projected(self, basis: Array) -> "Matrix":
        """Return the matrix as scores on a few orthonormal spectra. They are kept if there is room."""
        blocks: list[Any] = [Task(np.matmul, block, basis.T) for block in self.blocks]
        if self.has_room_for(len(basis), basis.dtype):
            blocks = [Stored(block) for block in blocks]
            engine.store(blocks)
        return replace(self, blocks=blocks, transform=Transform(basis))

    def transformed(self, **changes: Any) -> "Matrix":
        return replace(self, transform=replace(self.transform, **changes))

    def cropped(self, bands: Array) -> "Matrix":
        if len(bands) == self.n_bands:
            return self
        return replace(self.transformed(bands=bands), n_bands=len(bands))


def smallest(values: Array, count: int) -> Array:
    """Return the indices of the smallest values, in order."""
    chosen = np.argpartition(values, count)[:count] if count < len(values) else np.arange(len(values))
    return chosen[np.argsort(values[chosen], kind="stable")]


def _take(rows: Array, transform: Transform, chosen: Array) -> Array:
    return transform.whole(rows[chosen])


class MatrixView(LazyArray):
    """One sample's spectra, or the background that BGF took from them. Masked pixels are NaN."""

    def __init__(
        self, matrix: Matrix, blocks: dict[Tile, Any], mask: Array, dtype: np.dtype, background: bool
    ) -> None:
        super().__init__((*mask.shape, matrix.n_bands), dtype)
        self.blocks, self.mask, self.transform, self.background = blocks, mask, matrix.transform, background
        # With the hull's corners, at a bit a value, a band image needs no new BGF.
        self._corner_bits: dict[Tile, Array] = {}
        self._last: tuple[Tile, Array] | None = None

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        box = Tile(0, rows.start, rows.stop, columns.start, columns.stop)
        values = np.full((*box.shape, bands.stop - bands.start), np.nan, self.dtype)
        parts = [(tile, part) for tile in self.blocks if (part := tile.overlap(rows, columns))]
        tasks = [Task(self._fill, values[part.within(box)], tile, part, bands) for tile, part in parts]
        with serial_blas():
            list(map(evaluate, tasks) if len(tasks) == 1 else engine.gather(tasks, here=True))
        return values

    def _fill(self, target: Array, tile: Tile, part: Tile, bands: slice) -> None:
        last = self._last
        if last is None or last[0] != tile:
            last = self._last = (tile, evaluate(self.blocks[tile]))
        mask, used = self.mask[tile.box], self.mask[part.box]
        chosen = (np.cumsum(mask).reshape(mask.shape) - 1)[part.within(tile)][used]
        if not chosen.size:
            return
        if bands.stop - bands.start == 1 and len(chosen) > 1 and self.transform.smooth is None:
            target[used] = self._band(tile, last[1], bands.start)[chosen, None]
        else:
            pieces = self.transform.pieces(last[1][chosen], self._spectra)
            target[used] = np.concatenate([spectra[:, bands] for _, spectra in pieces])

    def _spectra(self, rows: Array) -> Array:
        fit = self.transform.bottom_fit
        return fit.split(self.transform.expand(rows))[1] if fit and self.background else self.transform(rows)

    def _band(self, tile: Tile, rows: Array, band: int) -> Array:
        transform = self.transform
        band = band if transform.bands is None else int(transform.bands[band])
        values_at = _band_reader(rows, transform.basis)
        if transform.bottom_fit is None:
            return values_at(np.asarray(band))
        positive, background = transform.bottom_fit.split_band(
            self._corners(tile, rows, transform.bottom_fit), band, values_at
        )
        return background if self.background else positive - background

    def _corners(self, tile: Tile, rows: Array, fit: Background) -> Array:
        if tile not in self._corner_bits:
            pieces = self.transform.pieces(rows, self.transform.expand)
            self._corner_bits[tile] = np.concatenate([fit.corner_bits(spectra) for _, spectra in pieces])
        return self._corner_bits[tile]


class RestoredView(LazyArray):
    """Data that lost all smooth curves, with those put back that belong to the components' spectra."""

    def __init__(self, sharp: LazyArray, maps: Array, broad: Array) -> None:
        super().__init__(sharp.shape, sharp.dtype)
        self.sharp, self.maps, self.broad = sharp, maps, broad.astype(sharp.dtype)

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        return self.sharp.read(rows, columns, bands) + self.maps[rows, columns] @ self.broad[:, bands]


def _band_reader(rows: Array, basis: Array | None) -> Callable[[Array], Array]:
    """Return a function that reads one band of every row, or for each row a band of its own."""
    if basis is None:
        return lambda bands: rows[np.arange(len(rows)), bands]
    by_band = np.ascontiguousarray(basis.T)
    return lambda bands: np.einsum("ij,ij->i", rows, by_band[bands]) if bands.ndim else rows @ by_band[bands]

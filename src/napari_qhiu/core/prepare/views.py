"""The matrix of a stage, seen as one lazy cube a sample."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..background.bottom_fit import BottomFit
from ..blocks import engine
from ..blocks.tasks import Task, evaluate
from ..blocks.tiles import Tile
from ..cube import Cube
from ..lazy import LazyArray
from ..progress import Reporter
from .matrix import Matrix
from .study import Study


class MatrixView(LazyArray):
    """One sample's spectra, or the background that BGF took from them. Masked pixels are NaN."""

    def __init__(self, study: Study, matrix: Matrix, sample: int, *, background: bool = False) -> None:
        super().__init__((*study.masks[sample].shape, matrix.n_bands), study.dtype)
        self.mask, self.transform, self.background = study.masks[sample], matrix.transform, background
        self.blocks = {t: b for t, b in zip(study.tiles, matrix.blocks, strict=True) if t.sample == sample}
        # With the hull's corners, at a bit a value, a band image needs no new BGF.
        self._corner_bits: dict[Tile, Array] = {}
        self._last: tuple[Tile, Array] | None = None

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        box = Tile(0, rows.start, rows.stop, columns.start, columns.stop)
        values = np.full((*box.shape, bands.stop - bands.start), np.nan, self.dtype)
        parts = [(tile, part) for tile in self.blocks if (part := tile.overlap(rows, columns))]
        tasks = [Task(self._fill, values[part.within(box)], tile, part, bands) for tile, part in parts]
        list(map(evaluate, tasks) if len(tasks) == 1 else engine.run_here(tasks, Reporter()))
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

    def _corners(self, tile: Tile, rows: Array, fit: BottomFit) -> Array:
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


def lazy_cubes(study: Study, matrix: Matrix, wavenumbers: Array, *, background: bool = False) -> list[Cube]:
    return [
        study.cube(sample, MatrixView(study, matrix, sample, background=background), wavenumbers)
        for sample in range(len(study.cubes))
    ]

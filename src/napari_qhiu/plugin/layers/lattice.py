"""The pixels of many samples on one grid."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.lazy import LazyArray
from .geometry import Frame
from .tags import SampleTile

# Where the samples' pixels share no grid, the cells are up to this many times finer, and at most so many.
FINER, FINE_CELLS = 4, 1_000_000
# Beyond this many cells, or this many for each pixel, they grow coarser than the finest pixels.
MOST_CELLS, CELLS_A_PIXEL = 16_000_000, 4


class CellGrid:
    """One grid of cells over all samples. A cell shows the pixel under its centre, never a blend."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        self.frames = frames
        self.starts = np.cumsum([0, *(frame.shape[0] * frame.shape[1] for frame in frames)])
        boxes = np.array([frame.box for frame in frames])
        steps = np.array([np.abs(frame.axes).max(axis=0) for frame in frames])
        corner, size, pixel = boxes[:, 0].min(axis=0), np.ptp(boxes, axis=(0, 1)), steps.min(axis=0)
        cells = (size / pixel).prod()
        edges = np.concatenate([steps, boxes[:, 0] - corner]) / pixel
        choices = range(1, int(np.clip(np.sqrt(FINE_CELLS / cells), 1, FINER)) + 1)
        finer = next(
            (n for n in choices if np.abs(n * edges - np.round(n * edges)).max() < 1e-3), choices[-1]
        )
        coarser = max(np.sqrt(cells / max(MOST_CELLS, CELLS_A_PIXEL * self.starts[-1])), 1)
        self.is_coarse, step = bool(coarser > 1), pixel * coarser / finer
        height, width = np.ceil(size / step - 1e-3).clip(1).astype(int).tolist()
        self.frame = Frame(np.diag(step), corner + step / 2, (height, width))
        self.index = np.full((height, width), self.starts[-1], np.min_scalar_type(self.starts[-1]))
        """Each cell's pixel, counted through all samples. One past the last is the empty canvas."""
        for frame, start, box in zip(frames, self.starts, (boxes - corner) / step, strict=False):
            if frame.hidden:
                continue
            window = tuple(slice(int(low), int(np.ceil(high))) for low, high in box.T)
            offsets = np.ix_(
                *(
                    np.arange(*part.indices(n)) * step[k] + self.frame.origin[k] - frame.origin[k]
                    for k, (part, n) in enumerate(zip(window, (height, width), strict=True))
                )
            )
            y, x = (
                np.floor(sum(w * one for w, one in zip(weights, offsets, strict=True) if w) + 0.5).astype(int)
                for weights in np.linalg.inv(frame.axes).T
            )
            inside = (y >= 0) & (y < frame.shape[0]) & (x >= 0) & (x < frame.shape[1])
            np.copyto(self.index[window], start + y * frame.shape[1] + x, "unsafe", inside)

    def joined(self, images: Sequence[Array]) -> Array:
        """Return a new array of the images. Between them it is NaN, or 0 for whole numbers."""
        rest, dtype = images[0].shape[2:], images[0].dtype
        empty = np.full((1, *rest), np.nan if dtype.kind == "f" else 0, dtype)
        return np.concatenate([*(image.reshape(-1, *rest) for image in images), empty]).take(self.index, 0)

    def parted(self, cells: Array, images: Sequence[Array]) -> list[Array]:
        """Undo `joined`. A pixel that no cell shows keeps its value in `images`."""
        values = np.concatenate([image.ravel() for image in images]).astype(cells.dtype)
        shown, at = self._centres
        values[shown] = cells.ravel()[at]
        parts = np.split(values, self.starts[1:-1])
        return [part.reshape(frame.shape) for part, frame in zip(parts, self.frames, strict=True)]

    @cached_property
    def _centres(self) -> tuple[Array, Array]:
        centres = np.concatenate([frame.centres.reshape(-1, 2) for frame in self.frames])
        at = np.ravel_multi_index(tuple(self.frame.nearest(centres)[0].T), self.frame.shape, mode="clip")
        shown = self.index.ravel()[at] == np.arange(len(at))
        return shown, at[shown]


def lattice_for(frames: Sequence[Frame]) -> CellGrid:
    return _lattice(layout_of(frames))


def layout_of(frames: Sequence[Frame]) -> tuple[tuple[Any, ...], ...]:
    """Return all that a grid over these frames depends on, as plain numbers."""
    return tuple((*one.axes.ravel().tolist(), *one.origin.tolist(), one.shape, one.hidden) for one in frames)


@lru_cache(maxsize=2)
def _lattice(rows: tuple[tuple[Any, ...], ...]) -> CellGrid:
    return CellGrid([Frame(np.reshape(row[:4], (2, 2)), np.array(row[4:6]), *row[6:]) for row in rows])


class Stacked(LazyArray):
    """The cubes of many tiles as one (band, y, x) array. Only what is asked for is read."""

    def __init__(self, lattice: CellGrid, tiles: Sequence[SampleTile]) -> None:
        self.lattice, self.cubes = lattice, [(tile.data, round(tile.translate[0])) for tile in tiles]
        super().__init__((max(len(data) + first for data, first in self.cubes), *lattice.frame.shape), "f4")

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        wanted, index, starts = rows, self.lattice.index[columns, bands], self.lattice.starts
        box = np.full((wanted.stop - wanted.start, *index.shape), np.nan, self.dtype)
        cells = np.flatnonzero(index < starts[-1])
        cells = cells[np.argsort(index.ravel()[cells], kind="stable")]
        pixels = index.ravel()[cells].astype(int)
        ends = np.searchsorted(pixels, starts)
        for (data, first), start, low, high in zip(self.cubes, starts, ends, ends[1:], strict=False):
            a, b = max(wanted.start, first), min(wanted.stop, first + len(data))
            if high > low and b > a:
                y, x = np.divmod(pixels[low:high] - start, data.shape[2])
                part = np.asarray(data[a - first : b - first, y[0] : y[-1] + 1, :])
                planes = box.reshape(len(box), -1)[a - wanted.start : b - wanted.start]
                planes[:, cells[low:high]] = part[:, y - y[0], x]
        return box

    def __deepcopy__(self, memo: dict[int, Any]) -> "Stacked":
        return self

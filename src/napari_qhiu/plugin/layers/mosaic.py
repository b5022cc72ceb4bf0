"""One layer for all samples, so that hundreds cost napari no more than one."""

import weakref
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Labels, Layer

from ...core.arrays import Array
from ...core.lazy import LazyArray
from .geometry import Frame, frame_of, micrometres, world_units
from .tags import KEY, Place, Role, SampleTile, Tag, places, tagged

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
    return _lattice(tuple((*one.axes.ravel().tolist(), *one.origin.tolist(), *one.shape) for one in frames))


@lru_cache(maxsize=2)
def _lattice(rows: tuple[tuple[Any, ...], ...]) -> CellGrid:
    return CellGrid([Frame(np.reshape(row[:4], (2, 2)), np.array(row[4:6]), row[6:]) for row in rows])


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


class Mosaic:
    """Shows one array a sample as a single layer, which follows the samples as they move.

    Each drawing gives the layer a new array, so one that a user has taken from it never changes.
    With `labels`, the user may paint it, and `painted` is then called with each sample's labels.
    """

    def __init__(
        self,
        viewer: Viewer,
        role: Role,
        *,
        labels: bool = False,
        painted: Callable[[list[Array]], object] | None = None,
    ) -> None:
        self._viewer, self.labels, self.painted = weakref.ref(viewer), labels, painted
        self.tag = Tag(role, Place(""), mosaic=self)
        self.drawn: Any = None
        """The layer, even after it has left the viewer."""
        self.under: list[Layer] = []
        self.images: list[Array] = []
        self.lattice: CellGrid | None = None

    @property
    def viewer(self) -> Viewer:
        return self._viewer()

    @property
    def layer(self) -> Any:
        """None until it is shown, and once the user has deleted it."""
        return self.drawn if self.drawn is not None and self.drawn in self.viewer.layers else None

    def show(self, images: Sequence[Array], under: Sequence[Layer], name: str, **look: Any) -> Any:
        """Draw each image over a sample, such as those of `view.tiles`. `look` sets layer properties."""
        under = list(under)
        if self.labels and self.layer is not None and under == self.under and _same(images, self.read()):
            self.images = list(images)  # the user's own strokes, which napari can still undo
        else:
            self.images, self.under = list(images), under
            # A preview or a drawing outlives a result, and does not keep its samples on the canvas.
            lasting = self.tag.role in ("band", "drawing")
            self.tag.tiles = [] if lasting else [tile for tile, _ in tagged(under, "site")]
            self._draw(name, look)
        for key, value in {"name": name, **look}.items():
            if not _is_set(getattr(self.drawn, key), value):
                setattr(self.drawn, key, value)
        return self.drawn

    def read(self) -> list[Array]:
        """Return each sample's image, with what the user has painted."""
        layer, lattice = self.layer, self.lattice
        if not self.labels or layer is None or lattice is None or layer.data.shape != lattice.frame.shape:
            return self.images
        return lattice.parted(np.asarray(layer.data), self.images)

    def adopt(self, layer: Layer) -> None:
        """Draw in a layer that is already in the viewer."""
        self.drawn, self.lattice, layer.metadata = layer, None, {**layer.metadata, KEY: self.tag}
        if self.painted is not None:
            # Undo tells of nothing but new data, and a stroke is told of before it is made.
            for event in (layer.events.paint, layer.events.set_data):
                event.connect(self._take_soon)

    def follow(self) -> None:
        """Draw again if a sample has moved or gone, or the layer was moved away from them."""
        families = places(self.viewer)
        kept = {}
        for index, (one, tag) in enumerate(tagged(self.under)):
            # Any other layer of its sample will do for one that has gone.
            family, shape = families.get(tag.place, []), self.images[index].shape[:2]
            if fitting := [other for other in family if tuple(other.data.shape[-2:]) == shape]:
                kept[index] = one if one in fitting else fitting[0]
        if not kept:
            self.remove()
        elif list(kept.values()) != self.under or self._is_stale():
            images = self.read()
            self.images, self.under = [images[index] for index in kept], list(kept.values())
            self._draw(self.drawn.name, {})

    def remove(self) -> None:
        if self.layer is not None:
            self.viewer.layers.remove(self.drawn)
        self.drawn, self.under, self.images, self.tag.tiles = None, [], [], []

    def take_painting(self) -> None:
        if (
            self.painted is not None
            and self.viewer is not None
            and not _same(new := self.read(), self.images)
        ):
            self.images = new
            self.painted(new)

    def _take_soon(self) -> None:
        from qtpy.QtCore import QTimer  # a script that only reads files has no Qt

        QTimer.singleShot(0, self.take_painting)

    def _frames(self) -> list[Frame]:
        return [frame_of(one, self.viewer) for one in self.under]

    def _is_stale(self) -> bool:
        own = frame_of(self.drawn, self.viewer)
        lattice = lattice_for(self._frames())
        before = self.lattice and [one.matrix for one in self.lattice.frames]
        return not (
            (lattice is self.lattice or np.array_equal(before or [], [one.matrix for one in lattice.frames]))
            and own.shape == lattice.frame.shape
            and np.allclose(own.matrix, lattice.frame.matrix, rtol=1e-9)
        )

    def _data(self, lattice: CellGrid) -> Any:
        data = lattice.joined(self.images)
        return data.astype(np.uint8) if data.dtype == bool else data

    def _draw(self, name: str, look: dict[str, Any]) -> None:
        viewer, layer = self.viewer, self.layer
        self.lattice = lattice = lattice_for(self._frames())
        data, units = self._data(lattice), self.under[0].units[-2:]
        if any(micrometres(one) is None for one in self.under):
            units = next(one for one in self.under if micrometres(one) is None).units[-2:]
        elif viewer.layers.units and micrometres(viewer.layers) is not None:
            units = world_units(viewer)
        extra = int(isinstance(data, Stacked))
        where = {
            "scale": (1,) * extra + tuple(np.diag(lattice.frame.axes)),
            "translate": (0,) * extra + tuple(lattice.frame.origin),
            "units": ("pixel",) * extra + tuple(units),
            "axis_labels": ("band",) * extra + ("y", "x"),
        }
        if layer is None:
            options = where | {
                key: value for key, value in look.items() if key not in ("contour", "brush_size")
            }
            rgb = {} if self.labels else {"rgb": data.ndim - extra == 3}
            self.adopt((Labels if self.labels else Image)(data, name=name, **rgb, **options))
            self.lattice = lattice
            add_layer(viewer, self.drawn)
            return
        layer.data = data
        for key, value in where.items():
            if tuple(getattr(layer, key))[-2:] != value[-2:]:
                setattr(layer, key, value)
        if not np.allclose(frame_of(layer, viewer).matrix, lattice.frame.matrix, rtol=1e-9):
            layer.affine, layer.rotate = np.eye(layer.ndim + 1), np.eye(layer.ndim)


class Stack(Mosaic):
    """A mosaic of cubes, which are its tiles."""

    def __init__(self, viewer: Viewer) -> None:
        super().__init__(viewer, "stack")

    def extend(self, tiles: Sequence[SampleTile], name: str, **look: Any) -> None:
        self.tag.tiles = self.under = [*self.under, *tiles]
        if self.layer is None:
            self._draw(name, look)

    def follow(self) -> None:
        cubes = getattr(self.drawn.data, "cubes", [])
        if [id(data) for data, _ in cubes] != [id(tile.data) for tile in self.under] or self._is_stale():
            self._draw(self.drawn.name, {})

    def _data(self, lattice: CellGrid) -> Any:
        return Stacked(lattice, self.under)


def add_layer(viewer: Viewer, layer: Layer) -> None:
    """Add an image above the others and below the drawings, and labels on top without selecting them."""
    layers = viewer.layers
    if isinstance(layer, Image):
        images = [index for index, other in enumerate(layers) if isinstance(other, Image)]
        layers.insert(images[-1] + 1 if images else len(layers), layer)
        return
    selected = set(layers.selection)
    viewer.add_layer(layer)
    layers.selection = selected


def _same(images: Sequence[Array], others: Sequence[Array]) -> bool:
    return len(images) == len(others) and all(map(np.array_equal, images, others))


def _is_set(present: Any, value: Any) -> bool:
    """Setting a layer's property redraws it, even if the value is the same."""
    present, value = (getattr(one, "name", one) for one in (present, value))
    return bool((tuple(present) if isinstance(present, list) else present) == value)

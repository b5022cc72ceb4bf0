"""One layer for all samples, so that hundreds cost napari no more than one."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Labels, Layer

from ...core.arrays import Array
from .geometry import Frame, common_units, frame_of
from .lattice import CellGrid, Stacked, lattice_for, layout_of
from .tags import KEY, Place, Role, SampleTile, Tag, places, tagged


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
        own, lattice = frame_of(self.drawn, self.viewer), self.lattice
        return not (
            lattice is not None
            and layout_of(lattice.frames) == layout_of(self._frames())
            and own.shape == lattice.frame.shape
            and np.allclose(own.matrix, lattice.frame.matrix, rtol=1e-9)
        )

    def _holds(self, sample: Layer) -> bool:
        return self.tag.role == "stack" or bool(tagged([sample], "site"))

    def _data(self, lattice: CellGrid) -> Any:
        data = lattice.joined(self.images)
        return data.astype(np.uint8) if data.dtype == bool else data

    def _draw(self, name: str, look: dict[str, Any]) -> None:
        viewer, layer = self.viewer, self.layer
        # A preview does not keep a result's samples on the canvas.
        self.tag.tiles = [] if self.tag.role == "band" else [one for one in self.under if self._holds(one)]
        self.lattice = lattice = lattice_for(self._frames())
        data, units = self._data(lattice), common_units(viewer, self.under)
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
        if self.labels and layer.editable:
            # This makes napari forget its strokes. Undo would take them back where other pixels now lie.
            mode, layer.editable = layer.mode, False
            layer.editable, layer.mode = True, mode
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


def add_layer(viewer: Viewer, layer: Layer, *, lowest: bool = False) -> None:
    """Add a layer so that images lie under labels, and both under drawings. Only an image is selected."""
    layers, selected = viewer.layers, set(viewer.layers.selection)
    under = Image if isinstance(layer, Image) else Image | Labels if isinstance(layer, Labels) else Layer
    rows = [index + 1 for index, other in enumerate(layers) if isinstance(other, under)]
    # napari updates its layers before its list has the new row, and Qt complains if that reaches the last.
    # So the layer comes in last, with nothing to update, and then moves.
    layer.scale_factor = 1 / viewer.scene.camera.zoom
    row = 0 if lowest else max(rows, default=len(layers))
    layers.append(layer)
    if row < len(layers) - 1:
        layers.move(len(layers) - 1, row)
    if not isinstance(layer, Image):
        layers.selection = selected


def _same(images: Sequence[Array], others: Sequence[Array]) -> bool:
    return len(images) == len(others) and all(map(np.array_equal, images, others))


def _is_set(present: Any, value: Any) -> bool:
    """Setting a layer's property redraws it, even if the value is the same."""
    present, value = (getattr(one, "name", one) for one in (present, value))
    return bool((tuple(present) if isinstance(present, list) else present) == value)

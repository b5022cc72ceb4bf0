"""The result's tissue as one Labels layer over all samples. What is painted on it goes into the result."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Labels
from qtpy.QtCore import QTimer

from ...core import QhiuError, Result
from ...core.arrays import Array
from ...report.tissue import cover, tissue_of, with_corrections
from .geometry import Frame, frame_of, world_units
from .regions import labels_on
from .result_view import ResultView
from .tags import KEY, Place, Tag, tagged

# The samples' pixels share no grid, so the layer's cells are up to this many times finer, up to so many.
FINER, MOST_CELLS = 6, 2_000_000
# The brush is this many of the samples' pixels wide.
BRUSH = 3
COLORS = {0: "transparent", None: "white"}


class TissueLayer:
    """The layer appears with a result that has bare pixels, and follows the result and the samples."""

    def __init__(self, view: ResultView, amend: Callable[[Result], None]) -> None:
        self.view, self._amend = view, amend
        self._cells: Array = np.zeros((0, 0), np.uint8)
        """As they were drawn, before the user painted."""
        self._grid = Frame(np.eye(2), np.zeros(2), (0, 0))
        self._frames: dict[int, Frame] = {}
        self._tissue: object = None
        self._sites: object = None
        self._timer = QTimer()
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.take_painting)

    @property
    def layer(self) -> Labels | None:
        return next((layer for layer, _ in tagged(self.view.viewer.layers, "tissue")), None)

    def edit(self, mode: str) -> None:
        """Hand the user the brush ("paint") or the eraser ("erase")."""
        self.view.require_result()
        self.follow(wanted=True)
        layers, layer = self.view.viewer.layers, self.layer
        if layer is None:
            raise QhiuError("The result has no map left to draw on. Run or open it again.")
        layers.move(layers.index(layer), len(layers))
        layers.selection.active = layer
        # With napari's contour, a stroke inside the tissue or an erased speck would hardly show.
        layer.visible, layer.selected_label, layer.mode = True, 1, mode
        layer.contour, layer.opacity = 0, 0.35

    def follow(self, *, wanted: bool = False) -> None:
        result, viewer, layer = self.view.result, self.view.viewer, self.layer
        if result is None:
            return
        if self._sites is not self.view.sites or self._tissue is not result.tissue:
            wanted = wanted or bool(cover(result).min() < 1)
        elif layer is None and not wanted:  # the user has deleted it
            return
        frames = {tag.index: frame_of(one, viewer) for one, tag in self.view.layers() if wanted or layer}
        same = self._tissue is result.tissue and _lay(frames) == _lay(self._frames)
        self._sites, self._tissue, self._frames = self.view.sites, result.tissue, frames
        if frames and not (same and layer):
            self._draw(tissue_of(result))
        elif layer and not frames:
            viewer.layers.remove(layer)

    def take_painting(self) -> None:
        result, layer = self.view.result, self.layer
        if result is None or layer is None or np.shape(layer.data) != self._cells.shape:
            return
        strokes = (np.asarray(layer.data) != 0).astype(np.int8) - self._cells
        if strokes.any():
            own, masks = tissue_of(result), {}
            for index, frame in self._frames.items():
                change = labels_on(strokes, self._grid, frame)
                masks[index] = np.where(change != 0, change > 0, own[index])
            self._amend(with_corrections(result, masks))
            if self.view.result is result:  # a stroke beside the samples, or over no pixel's centre
                self._draw(own)

    def _draw(self, tissue: list[Array]) -> None:
        boxes = np.array([frame.box for frame in self._frames.values()])
        corner, size = boxes[:, 0].min(axis=0), np.ptp(boxes, axis=(0, 1))
        pixel = min(np.linalg.norm(frame.axes, axis=1).min() for frame in self._frames.values())
        finer = min(pixel * np.sqrt(MOST_CELLS / size.prod()), FINER)
        # Whole fractions of a pixel keep the edges true. Only a field of vast gaps gets coarser cells.
        step = pixel / (int(finer) or min(3 * finer, 1))
        height, width = np.ceil(size / step - 1e-6).astype(int).tolist()
        grid = self._grid = Frame(step * np.eye(2), corner + step / 2, (height, width))
        self._cells = np.zeros(grid.shape, np.int8)
        for index, frame in self._frames.items():
            start, stop = np.floor(grid.to_pixels(frame.box) + np.array([[0.5], [1.5]])).astype(int).clip(0)
            cells = self._cells[start[0] : stop[0], start[1] : stop[1]]
            cells |= labels_on(tissue[index], frame, Frame(grid.axes, grid.to_world(start), cells.shape[:2]))
        self._show(pixel / step)

    def _show(self, cells_a_pixel: float) -> None:
        viewer, layer, data = self.view.viewer, self.layer, self._cells.astype(np.uint8)
        position: dict[str, Any] = {
            "scale": tuple(np.diag(self._grid.axes)),
            "translate": tuple(self._grid.origin),
            "units": world_units(viewer),
        }
        if layer is None:
            layer = Labels(data, name="Tissue", colormap=COLORS, axis_labels=("y", "x"), **position)
            layer.metadata[KEY] = Tag("tissue", Place(layer.name))
            layer.contour, layer.brush_size = 1, round(BRUSH * cells_a_pixel) or 1
            selected = set(viewer.layers.selection)
            viewer.add_layer(layer)
            viewer.layers.selection = selected
            # Undo tells of nothing but new data.
            for event in (layer.events.paint, layer.events.set_data):
                event.connect(self._soon)
        elif layer.data.shape == data.shape:
            layer.data[...] = data  # which keeps napari's Undo
            layer.refresh()
        else:
            layer.data = data
        for name, value in position.items():
            if tuple(getattr(layer, name)) != value:
                setattr(layer, name, value)

    def _soon(self) -> None:
        self._timer.start(0)


def _lay(frames: dict[int, Frame]) -> dict[int, list[float]]:
    return {index: [*one.axes.ravel(), *one.origin, *one.shape] for index, one in frames.items()}

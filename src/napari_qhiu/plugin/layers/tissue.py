"""The result's tissue as one Labels layer over all samples. What is painted on it goes into the result."""

from collections.abc import Callable

import numpy as np

from ...core import Result
from ...core.arrays import Array
from ...report.tissue import cover, tissue_of, with_corrections
from .mosaic import Mosaic
from .pictures import label_colors
from .result_view import ResultView

# The brush is this many of the samples' pixels wide.
BRUSH = 3
COLORS = label_colors(["white"])


class TissueLayer:
    """The layer appears with a result that has bare pixels, and follows the result."""

    def __init__(self, view: ResultView, amend: Callable[[Result], None]) -> None:
        self.view, self._amend = view, amend
        self.mosaic = Mosaic(view.viewer, "tissue", labels=True, painted=self._on_paint)
        self._tissue: object = None
        self._tiles: object = None

    def edit(self, mode: str) -> None:
        """Hand the user the brush ("paint") or the eraser ("erase")."""
        self._show()
        layers, layer = self.view.viewer.layers, self.mosaic.layer
        layers.move(layers.index(layer), len(layers))
        layers.selection.active = layer
        layer.visible, layer.selected_label, layer.mode = True, 1, mode
        layer.brush_size = max(round(BRUSH * np.abs(self.view.frames[0].axes).max() / layer.scale.max()), 1)

    def follow(self) -> None:
        result = self.view.result
        if result is not None and (self._tiles is not self.view.tiles or self._tissue is not result.tissue):
            self._tiles, self._tissue = self.view.tiles, result.tissue
            if self.mosaic.layer is not None or cover(result).min() < 1:
                self._show()

    def _show(self) -> None:
        look = {"colormap": COLORS, "contour": 1, "opacity": 0.35} if self.mosaic.layer is None else {}
        layer = self.mosaic.show(tissue_of(self.view.require_result()), self.view.tiles, "Tissue", **look)
        layer.events.mode.connect(self._restyle)

    def _restyle(self) -> None:
        """An outline leaves the maps' colours true, but only a filled area shows which side is tissue."""
        if (layer := self.mosaic.layer) is not None:
            layer.contour = int(layer.mode == "pan_zoom")

    def _on_paint(self, labels: list[Array]) -> None:
        if (result := self.view.result) is not None and self._tiles is self.view.tiles:
            self._amend(with_corrections(result, {index: one != 0 for index, one in enumerate(labels)}))

"""The plots of SVD-ADC: its decision, and the map of one singular pair."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari import Viewer
from qtpy.QtCore import QRectF, QSize, Signal
from qtpy.QtWidgets import QSizePolicy

from ...core.arrays import Array
from ...core.result import SvdSummary
from ..layers.arrangement import grid
from .base import BLUE, DIVERGING, GREY, ORANGE, Plot, pg

KEPT, DROPPED, LINE = BLUE, GREY, ORANGE
# A click further than this many screen pixels from every point selects none.
REACH = 12


class DecisionPlot(Plot):
    threshold_dragged = Signal(float)
    pair_clicked = Signal(int)

    def __init__(self, viewer: Viewer) -> None:
        super().__init__(
            viewer, "Spectral autocorrelation", "Spatial autocorrelation", name="svd-adc", legend=True
        )
        self.legend.setOffset((120, 1))
        # Without a frame, its symbols look like data.
        self.legend.setPen(DROPPED)
        self.summary: SvdSummary | None = None
        self.line = pg.InfiniteLine(
            angle=-45, movable=True, pen=pg.mkPen(LINE, width=2), hoverPen=pg.mkPen(LINE, width=4)
        )
        self.line.sigDragged.connect(self._on_drag)
        self.ring = pg.ScatterPlotItem(size=16, brush=None, pen=pg.mkPen(LINE, width=2))
        self.item.addItem(self.line, ignoreBounds=True)
        self.item.addItem(self.ring, ignoreBounds=True)
        self.item.setRange(xRange=(0, 1), yRange=(0, 1), padding=0.05)
        self.clicked.connect(self._pick)

    def draw(self, summary: SvdSummary) -> None:
        self.summary = summary
        x, y = self._positions()
        kept = np.isin(np.arange(len(x)), summary.kept)
        self.points("Noise", x[~kept], y[~kept], DROPPED, size=5)
        self.points("Kept", x[kept], y[kept], KEPT, size=9)

    def show_threshold(self, threshold: float) -> None:
        if not self.line.moving:
            self.line.setPos((threshold, threshold))

    def circle(self, pair: int) -> None:
        x, y = self._positions()
        self.ring.setData([x[pair]], [y[pair]])

    def table(self) -> tuple[list[str], list[Sequence[Any]]]:
        header, found = ["Pattern", "Singular value", self.x_label, self.y_label, "Kept"], self.summary
        if found is None:
            return header, []
        rows = zip(found.singular_values, found.spectral_r, found.spatial_r, strict=True)
        return header, [(pair, *values, pair in found.kept) for pair, values in enumerate(rows)]

    def _positions(self) -> tuple[Array, Array]:
        """Where one coefficient is missing the other decides alone, which is what the diagonal shows."""
        assert self.summary is not None
        x, y = self.summary.spectral_r, self.summary.spatial_r
        return np.nan_to_num(np.where(np.isnan(x), y, x)), np.nan_to_num(np.where(np.isnan(y), x, y))

    def _on_drag(self) -> None:
        self.threshold_dragged.emit(round(float(np.clip(np.mean(self.line.getPos()), 0, 1)), 2))

    def _pick(self, x: float, y: float) -> None:
        if self.summary is not None:
            xs, ys = self._positions()
            width, height = self.item.getViewBox().viewPixelSize()
            distances = np.hypot((xs - x) / width, (ys - y) / height)
            if distances.min() <= REACH:
                self.pair_clicked.emit(int(distances.argmin()))


class PairMap(pg.GraphicsView):
    """A singular vector in every sample: red above zero, blue below, on one scale."""

    def __init__(self) -> None:
        super().__init__(background=None)
        self.setStyleSheet("background: transparent;")
        self.box = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False, defaultPadding=0.01)
        self.setCentralItem(self.box)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.images: list[pg.ImageItem] = []

    def draw(self, maps: Sequence[Array], pixel_sizes: Sequence[tuple[float, float] | None]) -> None:
        self.box.clear()
        limit = float(np.nanpercentile(np.abs(np.concatenate([image.ravel() for image in maps])), 99.5)) or 1
        colors = pg.ColorMap([0, 0.5, 1], DIVERGING).getLookupTable(nPts=256)
        steps = pixel_sizes if all(pixel_sizes) else [(1, 1)] * len(maps)
        sizes = np.array([image.shape for image in maps]) * np.array(steps)
        self.images = []
        for image, (top, left), (height, width) in zip(maps, grid(sizes), sizes, strict=True):
            item = pg.ImageItem(image, axisOrder="row-major", levels=(-limit, limit), lut=colors)
            item.setRect(QRectF(left, top, width, height))
            self.box.addItem(item)
            self.images.append(item)
        self.box.autoRange()

    def sizeHint(self) -> QSize:
        return QSize(130, 110)

"""The components' spectra one above the other, each with its name and its main peaks."""

from collections.abc import Collection, Sequence

import numpy as np
from napari import Viewer
from qtpy.QtCore import QRectF, Signal
from qtpy.QtGui import QFont

from ...core import Result
from ...core.arrays import Array
from ...core.peaks import main_peaks
from ...report.colors import component_colors
from ...report.shares import percent, share_values
from ..layers.captions import shortened
from .base import GREY, WAVENUMBER_LABEL, Plot, pg

ROW_PIXELS = 44
AXIS_PIXELS = 50
# A spectrum fills this much of its row, and a hidden component's row is this much of a full one.
FILL, HIDDEN_ROW = 0.66, 0.42
PEAKS = 6
# Where a label is held to its peak, as shares of its width and height.
ABOVE, BESIDE = (0.5, 0.85), (0.0, 0.1)


class StackPlot(Plot):
    component_clicked = Signal(int)

    def __init__(self, viewer: Viewer) -> None:
        super().__init__(viewer, WAVENUMBER_LABEL, "Intensity", name="components")
        self.item.hideAxis("left")
        self.item.setMouseEnabled(x=True, y=False)
        self.edges = np.zeros(1)
        """The top of each row, and the bottom of the last."""
        self.name_labels: list[pg.TextItem] = []
        self.peak_labels: list[pg.TextItem] = []
        self._may_step_aside: list[bool] = []
        self._band = pg.LinearRegionItem(orientation="horizontal", movable=False, pen=pg.mkPen(None))
        self._band.setZValue(-10)
        self.item.getViewBox().sigTransformChanged.connect(self._place_labels)
        self.clicked.connect(self._pick)

    def draw(self, result: Result, hidden: Collection[int]) -> None:
        """Each spectrum is stretched to its row. `series`, and so the CSV, keeps the true values."""
        self.clear()
        axis, colors = result.wavenumbers, component_colors(result)
        heights = [HIDDEN_ROW if component in hidden else 1 for component in range(len(colors))]
        self.edges = -np.append(0, np.cumsum(heights))
        self.name_labels, self.peak_labels, self._may_step_aside = [], [], []
        shares = share_values(result)
        small = QFont(self.font())
        small.setPointSizeF(0.85 * small.pointSizeF())
        for component, (name, spectrum) in enumerate(zip(result.names, result.spectra, strict=True)):
            shown, color = component not in hidden, colors[component]
            about = percent(shares[component]) + " · known" * result.known[component]
            title = f"{shortened(name)} · {about if shown else 'hidden'}"
            self.name_labels.append(
                self.text(title, axis[0], self.edges[component], color if shown else GREY, (0, 0.12))
            )
            if shown:
                stretch = FILL / (np.ptp(spectrum) or 1)
                offset = self.edges[component + 1] + 0.05 - stretch * spectrum.min()
                self.curve(name, axis, spectrum, color, width=1.3, offset=offset, stretch=stretch)
                for peak in _labelled_peaks(spectrum, axis):
                    label = self.text(
                        f"{axis[peak]:.0f}", axis[peak], offset + stretch * spectrum[peak], anchor=ABOVE
                    )
                    label.setFont(small)
                    self.peak_labels.append(label)
                    self._may_step_aside.append(_has_room_beside(spectrum, axis, peak))
        self._band.setBrush(pg.mkBrush(self.faint + "38"))
        self.item.addItem(self._band, ignoreBounds=True)
        self.item.setRange(xRange=(axis[0], axis[-1]), yRange=(self.edges[-1], 0), padding=0.01)
        self.setMinimumHeight(round(ROW_PIXELS * sum(heights)) + AXIS_PIXELS)
        self._place_labels()

    def highlight(self, component: int) -> None:
        self._band.setRegion(self.edges[component : component + 2])

    def _place_labels(self) -> None:
        """Names stay on the left. A peak's label steps aside for a name, and yields to a higher one."""
        for label in self.name_labels:
            label.setPos(self.item.getViewBox().viewRange()[0][0], label.y())
        names = [self._area(label, label.anchor) for label in self.name_labels]
        taken = list(names)
        for label, may_move in zip(self.peak_labels, self._may_step_aside, strict=True):
            anchor = BESIDE if may_move and any(map(self._area(label, ABOVE).intersects, names)) else ABOVE
            label.setAnchor(anchor)
            area = self._area(label, anchor)
            label.setVisible(free := not any(map(area.intersects, taken)))
            if free:
                taken.append(area)

    def _area(self, label: pg.TextItem, anchor: Sequence[float]) -> QRectF:
        size, at = label.textItem.boundingRect().size(), self.item.getViewBox().mapViewToScene(label.pos())
        left, top = at.x() - anchor[0] * size.width(), at.y() - anchor[1] * size.height()
        return QRectF(left, top, size.width(), size.height()).adjusted(2, 5, -2, -5)

    def _pick(self, _: float, y: float) -> None:
        if self.edges[-1] < y < 0:
            self.component_clicked.emit(int(np.searchsorted(-self.edges, -y)) - 1)


def _labelled_peaks(spectrum: Array, axis: Array) -> list[int]:
    """Return the main peaks, the highest first, less those whose label would cross a higher neighbour."""
    peaks = sorted(main_peaks(spectrum, axis, PEAKS), key=lambda peak: -spectrum[peak])
    reach, slack = 0.035 * np.ptp(axis), 0.15 * np.ptp(spectrum)
    return [
        peak for peak in peaks if spectrum[np.abs(axis - axis[peak]) <= reach].max() <= spectrum[peak] + slack
    ]


def _has_room_beside(spectrum: Array, axis: Array, peak: int) -> bool:
    """Whether a label right of the peak would cover no other, for which it would be taken."""
    offsets, heights = (axis - axis[peak]) / np.ptp(axis), spectrum - spectrum.min()
    return bool((heights[(offsets > 0.03) & (offsets < 0.1)] < heights[peak] / 2).all())

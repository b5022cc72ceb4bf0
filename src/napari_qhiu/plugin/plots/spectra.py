"""The plot of the Spectra dock, with its key, its band marker and its interval."""

import html
from dataclasses import dataclass
from typing import Any

from napari import Viewer
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QFrame, QLabel, QScrollArea
from superqt.utils import signals_blocked

from ...core.arrays import Array
from ..layers.captions import shortened
from .base import BLUE, GREY, INTENSITY_WIDTH, ORANGE, WAVENUMBER_LABEL, Plot, pg

KEY_ROWS = 7
# More spreads than this would hide the means. The CSV holds them all.
MOST_SHADES = 8
# In screen pixels.
SCROLL_BAR = 14
HINTS = ("", "Click a pixel to pin it.", "Drag here for a band image.")


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    wavenumbers: Array
    values: Array
    color: str | None = None
    spread: Array | None = None
    dashed: bool = False
    remark: str = ""
    """Shown after the name in the key."""


class SpectraPlot(Plot):
    marker_moved = Signal(float)
    interval_chosen = Signal(float, float)

    def __init__(self, viewer: Viewer) -> None:
        super().__init__(viewer, WAVENUMBER_LABEL, "Intensity", name="spectra")
        self.groups: dict[str, list[Curve]] = {"cursor": [], "pins": [], "regions": []}
        self.key = QLabel()
        self.key.setTextFormat(Qt.TextFormat.RichText)
        self.key.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.key_area = QScrollArea()
        self.key_area.setWidget(self.key)
        self.key_area.setFrameShape(QFrame.Shape.NoFrame)
        self.key_area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.key_area.setFixedWidth(0)
        self.marker = pg.InfiniteLine(movable=True, pen=pg.mkPen(ORANGE), hoverPen=pg.mkPen(ORANGE, width=3))
        self.marker.setZValue(20)
        self.marker.sigDragged.connect(self._on_marker)
        self.interval = pg.LinearRegionItem(brush=(47, 143, 232, 45), hoverBrush=(47, 143, 232, 70), pen=BLUE)
        self.interval.sigRegionChangeFinished.connect(self._on_interval)
        self._shades: dict[str, list[pg.FillBetweenItem]] = {}
        for item in (self.marker, self.interval):
            self.item.addItem(item, ignoreBounds=True)
            item.hide()
        box = self.item.getViewBox()
        box.setMouseEnabled(x=True, y=False)
        box.setAutoVisible(y=True)
        self.item.getAxis("left").setWidth(INTENSITY_WIDTH)
        self._pan, box.mouseDragEvent = box.mouseDragEvent, self._on_drag
        self.restyled.connect(self._write_key)

    def show_group(self, group: str, curves: list[Curve]) -> None:
        """Replace the curves of one group, and leave the others as they are."""
        self.groups[group] = curves
        self.keep_only([curve.name for curves in self.groups.values() for curve in curves])
        for shade in self._shades.pop(group, ()):
            self.item.removeItem(shade)
        for curve in curves:
            self.curve(curve.name, curve.wavenumbers, curve.values, curve.color, dashed=curve.dashed)
            if curve.spread is not None and len(curves) <= MOST_SHADES:
                self._shades.setdefault(group, []).append(self._shade(curve, curve.spread))
        self._write_key()

    def table(self) -> tuple[list[str], list[Any]]:
        drawn = dict(self.series)
        for curve in self.groups["regions"]:
            if curve.spread is not None:
                drawn[f"{curve.name}, standard deviation"] = (curve.wavenumbers, curve.spread)
        return self.tabulate(drawn)

    def _shade(self, curve: Curve, spread: Array) -> pg.FillBetweenItem:
        ink = self.ink(curve.color)
        ink.setAlpha(55)
        edges = (
            pg.PlotCurveItem(curve.wavenumbers, curve.values + sign * spread, connect="finite")
            for sign in (-1, 1)
        )
        shade = pg.FillBetweenItem(*edges, brush=ink)
        self.item.addItem(shade)
        return shade

    def _write_key(self) -> None:
        entries = [
            f'<td style="color: {self.ink(curve.color).name()}; padding-right: 10px; white-space: nowrap">'
            f"{html.escape(shortened(curve.name))}{curve.remark}</td>"
            for curves in self.groups.values()
            for curve in curves
        ]
        if 0 < len(entries) <= KEY_ROWS - len(HINTS):
            entries += [f'<td style="color: {GREY}">{hint}</td>' for hint in HINTS]
        # Two columns at most. What they do not hold is one column that scrolls, and leaves the plot its room.
        rows = KEY_ROWS if len(entries) <= 2 * KEY_ROWS else len(entries)
        lines = (f"<tr>{''.join(entries[line::rows])}</tr>" for line in range(min(rows, len(entries))))
        self.key.setText(f'<table cellspacing="0">{"".join(lines)}</table>')
        self.key.adjustSize()
        self.key_area.setFixedWidth(self.key.width() + SCROLL_BAR)

    def _on_marker(self) -> None:
        self.marker_moved.emit(float(self.marker.value()))

    def _on_interval(self) -> None:
        self.interval_chosen.emit(*map(float, self.interval.getRegion()))

    def _on_drag(self, event: Any, axis: int | None = None) -> None:
        """The left button spans an interval. Dragging the axis, or with the middle button, still pans."""
        if axis is not None or event.button() != Qt.MouseButton.LeftButton:
            self._pan(event, axis)
            return
        event.accept()
        box = self.item.getViewBox()
        ends = [box.mapSceneToView(point).x() for point in (event.buttonDownScenePos(), event.scenePos())]
        with signals_blocked(self.interval):
            self.interval.setRegion(sorted(ends))
        self.interval.show()
        if event.isFinish():
            self._on_interval()

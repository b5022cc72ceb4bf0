"""A sweep's plots: a measure against the count, and how the components are related."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from napari import Viewer
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor

from ...core.findings.counting import Sweep, SweepStep
from ...core.findings.counting.suggestion import STABLE
from ...report import tables
from ...report.layouts import log_ticks
from .base import BLUE, RED, Plot, pg

MEASURES: dict[str, tuple[str, Callable[[SweepStep], float], float | None]] = {
    "Relative error": ("Error (%)", lambda step: 100 * step.error, None),
    "Structure left in the residual": ("Times the noise", lambda step: step.structure, 1),
    "Stability of the least stable spectrum": ("Stability", lambda step: step.stability, STABLE),
}
_LINES = {"strong": Qt.PenStyle.SolidLine, "medium": Qt.PenStyle.DashLine, "weak": Qt.PenStyle.DotLine}
_NEW, _SHOWN = RED, BLUE


class _CountsPlot(Plot):
    def __init__(self, viewer: Viewer, name: str) -> None:
        super().__init__(viewer, "Components", "", name=name)
        self.sweep: Sweep | None = None
        self.item.setMouseEnabled(x=False, y=False)
        self.item.hideButtons()
        self.item.getAxis("left").setWidth(48)
        self.view.setCursor(Qt.CursorShape.PointingHandCursor)

    def _begin(self, sweep: Sweep, shown: int | None) -> None:
        """Clear the plot, and mark the count that is on show and, with a star, the suggested one."""
        self.sweep = sweep
        self.clear()
        every = 1 + len(sweep.counts) // 15
        ticks = [
            (count, f"{count}{'★' * (count == sweep.suggested)}")
            for count in sweep.counts
            if (count - sweep.suggested) % every == 0
        ]
        self.item.getAxis("bottom").setTicks([ticks])
        self.item.setXRange(sweep.counts[0] - 0.6, sweep.counts[-1] + 0.6, padding=0)
        if shown is not None:
            tint = QColor(_SHOWN)
            tint.setAlpha(70)
            band = pg.LinearRegionItem(
                (shown - 0.45, shown + 0.45), brush=tint, pen=pg.mkPen(None), movable=False
            )
            band.setZValue(-10)
            self.item.addItem(band, ignoreBounds=True)


class MeasurePlot(_CountsPlot):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__(viewer, "sweep")

    def draw(self, sweep: Sweep, measure: str, shown: int | None) -> None:
        self._begin(sweep, shown)
        label, value, limit = MEASURES[measure]
        values = np.array([value(step) for step in sweep.steps])
        self.set_labels(self.x_label, label)
        axis = self.item.getAxis("left")
        axis.setTicks(None)
        if label != "Stability":
            values = values.clip(1e-4)
            ticks = log_ticks(min(values.min(), limit or np.inf) / 1.1, max(values.max(), limit or 0) * 1.1)
            axis.setTicks([[(np.log10(tick), f"{tick:g}") for tick in ticks]])
            values = np.log10(values)
        if limit is not None:
            level = limit if label == "Stability" else np.log10(limit)
            self.curve("limit", [0, sweep.counts[-1] + 1], [level] * 2, self.faint, dashed=True)
        self.curve(measure, sweep.counts, values)
        self.points("counts", sweep.counts, values, size=6)
        self.item.enableAutoRange(axis="y")

    def table(self) -> tuple[list[str], list[Sequence[Any]]]:
        header, rows = tables.sweep_table(self.sweep) if self.sweep else ([], [])
        return header, list(rows)


class LineagePlot(_CountsPlot):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__(viewer, "components by count")
        self._shown: int | None = None
        self.item.invertY()
        self.item.getAxis("left").setTicks([[]])
        self.restyled.connect(self._redraw)

    def draw(self, sweep: Sweep, shown: int | None) -> None:
        self._begin(sweep, shown)
        self._shown, lanes = shown, sweep.counts[-1]
        for strength, style in _LINES.items():
            ends = [
                node
                for link in sweep.links
                if link.strength == strength
                for node in (link.source, link.target)
            ]
            pen = pg.mkPen(self.foreground, style=style)
            x, y = [float(node.count) for node in ends], [float(node.lane) for node in ends]
            self.item.addItem(pg.PlotCurveItem(x, y, connect="pairs", pen=pen, antialias=True))
        size = float(np.clip(190 / (lanes - sweep.counts[0] + 1), 7, 15))
        pens = [pg.mkPen(self.ink(_NEW) if node.origin == "new" else self.faint) for node in sweep.nodes]
        sizes = [2 if node.origin == "absent" else size for node in sweep.nodes]
        places = [(node.count, node.lane) for node in sweep.nodes]
        self.item.addItem(
            pg.ScatterPlotItem(pos=places, size=sizes, pen=pens, brush=self.background, antialias=True)
        )
        font = self.font()
        font.setPixelSize(round(0.62 * size) + 1)
        for node in (node for node, own in zip(sweep.nodes, sizes, strict=True) if own >= 10):
            color = _NEW if node.origin == "new" else None
            self.text(str(node.component + 1), node.count, node.lane, color, (0.5, 0.5)).setFont(font)
        self.item.setYRange(-0.7, lanes - 0.3, padding=0)
        self.setMinimumHeight(max(130, round((size + 1) * lanes) + 50))

    def table(self) -> tuple[list[str], list[Sequence[Any]]]:
        header, rows = tables.links_table(self.sweep) if self.sweep else ([], [])
        return header, list(rows)

    def _redraw(self) -> None:
        if self.sweep is not None:
            self.draw(self.sweep, self._shown)

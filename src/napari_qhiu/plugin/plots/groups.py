"""Plots of how samples differ and of which components lie together."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from napari import Viewer
from qtpy.QtCore import QRectF, Qt

from ...core.arrays import Array
from ...core.findings.groups import Colocalisation, Comparison, Contrast, PairDensity
from ...report import group_tables, tables
from ...report.layouts import dot_columns, fold_limits, fold_marker, fold_span, log_ticks
from ..layers.captions import shortened
from .base import DIVERGING, Plot, pg

_SYMBOLS = {"o": "o", ">": "t2", "<": "t3"}


class FixedPlot(Plot):
    """A plot that is drawn whole, again when the theme changes, and whose CSV is a table of the findings."""

    def __init__(self, viewer: Viewer, name: str) -> None:
        super().__init__(viewer, "", "", name=name)
        self._table = tables.Table([], [])
        self._again: Callable[[], None] | None = None
        self.item.setMouseEnabled(x=False, y=False)
        self.item.hideButtons()
        self.restyled.connect(self._redraw)

    def begin(self, again: Callable[[], None], table: tables.Table, x_label: str, y_label: str) -> None:
        self.clear()
        self._again, self._table = again, table
        self.set_labels(x_label, y_label)

    def clear(self, message: str = "") -> None:
        self._again = None
        super().clear(message)

    def table(self) -> tuple[list[str], list[Sequence[Any]]]:
        return self._table.header, list(self._table.rows)

    def name_rows(self, names: Sequence[str]) -> None:
        self.item.invertY()
        self.item.getAxis("left").setTicks([list(enumerate(names))])
        # A tick would pass for a minus sign.
        self.item.getAxis("left").setStyle(tickLength=0)
        self.item.getAxis("left").setWidth(max(map(self.fontMetrics().horizontalAdvance, names)) + 12)
        self.item.setYRange(-0.5, len(names) - 0.5, padding=0)
        self.setMinimumHeight(max(130, 15 * len(names) + 45))

    def picture(self, values: Array, colormap: Any, area: QRectF) -> None:
        """Draw (x, y) values from 0 to 1. NaN is left clear."""
        rgba = colormap.map(np.nan_to_num(values), mode="byte")
        rgba[np.isnan(values)] = 0
        self.item.addItem(pg.ImageItem(rgba, axisOrder="col-major", levels=(0, 255), rect=area))

    def _redraw(self) -> None:
        if self._again is not None:
            self._again()


class DotsPlot(FixedPlot):
    """One component: a dot a subject, hollow if not detected, and each group's mean with its interval."""

    def draw(self, comparison: Comparison, component: int, color: str) -> None:
        measure = group_tables.measure(comparison).removeprefix("mean ").removesuffix(" of the total")
        again = partial(self.draw, comparison, component, color)
        self.begin(
            again,
            group_tables.samples_table(comparison),
            f"{shortened(comparison.components[component])}: {measure}",
            "",
        )
        columns = dot_columns(comparison, component)
        top = 0.0
        for place, one in enumerate(columns):
            self.curve(f"mean {place}", [one.mean.mean] * 2, [place - 0.35, place + 0.35])
            self.curve(f"interval {place}", [one.mean.low, one.mean.high], [place] * 2, self.faint)
            seen, places = one.detected, place + one.offsets
            self.points(f"samples {place}", one.values[seen], places[seen], color)
            top = np.nanmax([top, one.mean.high, *one.values])
            if not seen.all():
                hollow = self.points(f"not detected {place}", one.values[~seen], places[~seen], color)
                hollow.setSymbolPen(self.ink(color))
                hollow.setSymbolBrush(None)
                self.curve(
                    f"limit {place}", [one.limit] * 2, [place - 0.5, place + 0.5], self.faint, dashed=True
                )
                top = max(top, one.limit)
        self.name_rows([", ".join(map(shortened, one.title)) for one in columns] or [""])
        self.item.setXRange(0, top or 1, padding=0.04)


class FoldsPlot(FixedPlot):
    """One comparison: each component's fold change with its interval."""

    def draw(self, comparison: Comparison, contrasts: list[Contrast], colors: list[str]) -> None:
        label = f"{shortened(contrasts[0].numerator)} / {shortened(contrasts[0].denominator)}"
        self.begin(
            partial(self.draw, comparison, contrasts, colors), group_tables.folds_table(comparison), label, ""
        )
        self.item.addItem(pg.InfiniteLine(0, pen=pg.mkPen(self.faint, style=Qt.PenStyle.DashLine)))
        low, high = fold_limits(contrasts)
        for place, one in enumerate(contrasts):
            color = colors[one.component]
            if np.isnan(one.fold):
                self.text(group_tables.fold_text(one), np.log10(low), place, anchor=(0, 0.5))
                continue
            self.curve(
                f"interval {place}", np.log10(fold_span(one, (low, high))), [place] * 2, color, width=2
            )
            dot = self.points(f"fold {place}", [np.log10(one.fold)], [place], color, size=10)
            dot.setSymbol(_SYMBOLS[fold_marker(one)])
            if words := group_tables.caveat(one):
                side = int(one.fold**2 > low * high)  # towards the middle
                self.text(words, np.log10(one.fold), place, anchor=(side, 0.85))
        self.item.getAxis("bottom").setTicks(
            [[(np.log10(tick), f"{tick:g}") for tick in log_ticks(low, high)]]
        )
        self.item.setXRange(np.log10(low), np.log10(high), padding=0)
        self.name_rows([shortened(comparison.components[one.component]) for one in contrasts])


class MatrixPlot(FixedPlot):
    def draw(self, found: Colocalisation, pair: tuple[int, int]) -> None:
        self.begin(partial(self.draw, found, pair), tables.matrix_table(found), "Pearson's r", "")
        count = len(found.components)
        self.picture((found.matrix + 1) / 2, pg.ColorMap(None, DIVERGING), QRectF(-0.5, -0.5, count, count))
        font = self.font()
        font.setPixelSize(9)
        for (line, place), r in np.ndenumerate(found.matrix) if count <= 11 else ():
            if line != place:
                label = self.text(tables.correlation(r).replace("0.", "."), place, line, anchor=(0.5, 0.5))
                label.setColor(self.foreground if np.isnan(r) else "white" if abs(r) > 0.7 else "black")
                label.setFont(font)
        x, y = pair[0] + np.array([-1, 1, 1, -1, -1]) / 2, pair[1] + np.array([-1, -1, 1, 1, -1]) / 2
        self.item.addItem(pg.PlotCurveItem(x, y, pen=pg.mkPen("black", width=2)))
        self.item.getAxis("bottom").setTicks([[(index, str(index + 1)) for index in range(count)]])
        self.item.setXRange(-0.5, count - 0.5, padding=0)
        self.name_rows([f"{shortened(name)} ({index})" for index, name in enumerate(found.components, 1)])


class DensityPlot(FixedPlot):
    def draw(self, found: Colocalisation, density: PairDensity) -> None:
        names = (shortened(found.components[index]) for index in density.pair)
        self.begin(partial(self.draw, found, density), tables.density_table(found, density), *names)
        most = max(2, int(density.counts.max()))
        levels = np.log(np.where(density.counts > 0, density.counts, np.nan)) / np.log(most)
        # The darkest third of the colours would vanish on a dark theme.
        self.picture(0.3 + 0.7 * levels, pg.colormap.get("viridis"), QRectF(0, 0, *density.limits))
        self.text(
            f"1 (blue) to {most:,} (yellow) pixels, log scale",
            density.limits[0],
            1.16 * density.limits[1],
            anchor=(1, 0),
        )
        self.item.setRange(xRange=(0, density.limits[0]), yRange=(0, 1.16 * density.limits[1]), padding=0)

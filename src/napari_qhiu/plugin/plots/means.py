"""Each sample's mean concentration of one component, with its interval."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from napari import Viewer

from ...core import Result
from ...report.colors import component_colors
from ...report.tissue import tissue_means
from ..layers.captions import shortened
from .base import Plot, pg

# More samples than this are told apart by their groups alone.
MOST_NAMES = 30
# A bar fills this much of its row.
BAR = 0.62


class MeansPlot(Plot):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__(viewer, "Mean concentration", "", name="mean concentrations")
        self.item.invertY()
        self.item.setMouseEnabled(x=False, y=False)
        self.item.hideButtons()
        self.bars = pg.BarGraphItem(x0=0, y=[0], height=BAR, width=[0], pen=pg.mkPen(None))
        self.intervals = pg.ErrorBarItem(beam=0.25)
        self.item.addItem(self.bars)
        self.item.addItem(self.intervals)
        self._result: Result | None = None
        self._means, self._tissue = np.zeros((0, 0)), False

    def draw(self, result: Result, component: int, order: Sequence[int], *, tissue: bool) -> None:
        """With `tissue`, the means are those of Groups. The intervals are of whole fields, so they go."""
        rows, named = np.argsort(order), min(len(order), MOST_NAMES)
        trust = None if tissue else result.trust
        if (result, tissue) != (self._result, self._tissue):
            self._result, self._tissue = result, tissue
            self._means = tissue_means(result if tissue else replace(result, tissue=None))
            self.set_labels(f"Mean in the {'tissue' if tissue else 'whole field'}", "")
            ticks = {row: shortened(result.samples[index].name) for row, index in enumerate(order)}
            if len(order) > MOST_NAMES:
                groups = [result.samples[index].group or "No group" for index in order]
                ticks = {groups.index(one) + groups.count(one) // 2: shortened(one) for one in set(groups)}
            self.item.getAxis("left").setTicks([list(ticks.items())])
            self.item.getAxis("left").setWidth(
                max(map(self.fontMetrics().horizontalAdvance, ticks.values())) + 14
            )
            self.setMinimumHeight(max(130, 18 * named + 50) if named == len(order) else 260)
            self.setMaximumHeight(48 * named + 90)
        means = np.nan_to_num(self._means[:, component])
        ink = self.ink(component_colors(result)[component])
        if named == len(order):
            self.bars.setOpts(y=rows, width=means, height=BAR, brushes=[ink] * len(rows))
        else:  # gaps between bars this thin would be stripes, so shades tell the groups apart
            shaded = list(dict.fromkeys(one.group for one in result.samples))[1::2]
            inks = [ink.darker(170) if one.group in shaded else ink for one in result.samples]
            self.bars.setOpts(y=rows, width=means, height=1, brushes=inks)
        self.intervals.setVisible(trust is not None and named == len(order))
        top = means.max()
        if trust is not None:
            low, high = trust.mean_low[:, component], trust.mean_high[:, component]
            known = np.isfinite(low + high)
            low, high, pen = low[known], high[known], pg.mkPen(self.foreground)
            self.intervals.setData(x=low, y=rows[known], left=0 * low, right=high - low, pen=pen)
            top = high.max(initial=top)
        self.item.setRange(xRange=(0, 1.05 * top or 1), yRange=(-0.6, len(rows) - 0.4), padding=0)
        self.say("")

    def table(self) -> tuple[list[str], list[Sequence[Any]]]:
        """Every component, not only the one on show."""
        header, result = ["Sample", "Component", self.x_label], self._result
        if result is None:
            return header, []
        columns = [self._means]
        if result.trust is not None and not self._tissue:
            header += [f"{end} end of {result.trust.level:.0%} interval" for end in ("Lower", "Upper")]
            columns += [result.trust.mean_low, result.trust.mean_high]
        return header, [
            (sample.name, name, *(column[row, component] for column in columns))
            for row, sample in enumerate(result.samples)
            for component, name in enumerate(result.names)
        ]

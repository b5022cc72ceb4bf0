"""The error of each restart of the unmixing, as it falls."""

from collections.abc import Sequence

import numpy as np
from napari import Viewer

from ...core.arrays import Array
from .base import BLUE, GREY, Plot


class ConvergencePlot(Plot):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__(viewer, "Iteration", "Relative error (%)", name="convergence")

    def draw(self, histories: Sequence[Sequence[float] | Array]) -> None:
        curves = [100 * np.asarray(history) for history in histories if len(history)]
        names = [f"Restart {number}" for number in range(1, len(curves) + 1)]
        self.keep_only(names)
        if not curves:
            return
        ends = np.array([curve[-1] for curve in curves])
        for name, curve in zip(names, curves, strict=True):
            best = name == names[ends.argmin()]
            line = self.curve(
                name, np.arange(1, len(curve) + 1), curve, BLUE if best else GREY, width=1 + best
            )
            line.setZValue(int(best))
        # The first iterations are far higher, and would flatten the differences that matter.
        top = max(ends.max(), np.median([curve[min(2, len(curve) - 1)] for curve in curves]))
        self.item.setYRange(ends.min(), max(top, 1.01 * ends.min(), 1e-9), padding=0.08)

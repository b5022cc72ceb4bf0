"""Profiles: along a drawn line, or along a line scan or depth series."""

import html
from typing import Any

import numpy as np
from magicgui.widgets import SpinBox
from napari.layers import Shapes
from qtpy.QtCore import Qt

from .... import core
from ....core import QhiuError, Result
from ....core.arrays import Array
from ....core.findings.measures import Profile, is_scan, scan_profile
from ....report.colors import component_colors
from ...controls import Button, Choice, Note, row
from ...jobs import JobBar
from ...layers.outlines import start_drawing
from ...layers.state import shapes_on_samples
from ...messages import tooltip
from ...plots.base import Plot
from ..base import Dock
from .tool import Tool, offer, required

LAYER, COMPONENTS = "Profile lines", "All components"
HINT = "Press Draw a line, and drag across a map."
# Dragging fires many events, so the line is read once it has paused for this many ms.
SETTLE = 100


class ProfileTool(Tool):
    title, tip = "Profile", "Plot the maps along a line."

    def __init__(self, dock: Dock, job: JobBar) -> None:
        super().__init__(dock, job)
        self.profile: Profile | None = None
        self._lines: list[tuple[int, Array | None]] = []
        """For each entry of `along`: its sample, and its points unless it is a scan."""
        self.along, self.what = Choice(name="profile_along"), Choice(name="profile_of")
        self.thickness = SpinBox(value=1, min=1, max=99, name="line_width")
        self.thickness.tooltip = tooltip("So many parallel lines, a pixel apart, are averaged.")
        self.plot = Plot(self.viewer, "Distance", "Concentration", name="profile")
        self.key = Note()
        self.key.native.setTextFormat(Qt.TextFormat.RichText)
        save = Button("Save table…", lambda: self.save_table(required(self.profile, HINT), "profile"))
        self.add(
            row(self.along, Button("Draw a line", self.draw), stretch=0),
            row(self.what, "Width", self.thickness, stretch=0),
        )
        self.add(self.plot, stretch=100)
        self.add(self.key, save)
        self._settle = dock.timer(self._redraw)
        for control in (self.along, self.what, self.thickness):
            control.changed.connect(self._redraw)
        dock.listen(self.session.layers_changed, self._soon)

    def draw(self) -> None:
        start_drawing(self.viewer, LAYER).mode = "add_line"

    def refresh(self, result: Result) -> None:
        scans = [index for index in range(len(result.maps)) if is_scan(result, index)]
        drawn = self._drawn()
        texts = [
            f"Line {number} on {result.samples[sample].name}" for number, (sample, _) in enumerate(drawn, 1)
        ]
        texts = [*(result.samples[index].name for index in scans), *texts]
        self._lines = [*((index, None) for index in scans), *drawn]
        if drawn and len(texts) > len(self.along):
            self.along.offer(texts, len(texts) - 1)
        offer(self.along, texts)
        offer(self.what, [COMPONENTS, *(one.name for one in result.annotations.measurements)])
        self.profile, self.key.value = None, ""
        self.plot.clear(HINT)
        if self._lines:
            try:
                self._plot(result, *self._lines[self.along.index])
            except QhiuError as error:
                self.plot.say(str(error))

    def _drawn(self) -> list[tuple[int, Array]]:
        layer: Any = next(
            (one for one in self.viewer.layers if one.name == LAYER and isinstance(one, Shapes)), None
        )
        if layer is None:
            return []
        self.dock.listen(layer.events.data, self._soon)
        shapes = shapes_on_samples(self.session.view, layer)
        return [(one.sample, one.points) for one in shapes if one.kind in ("line", "path")]

    def _plot(self, result: Result, sample: int, points: Array | None) -> None:
        measured = (None, *result.annotations.measurements)[self.what.index]
        self.thickness.enabled = points is not None
        self.profile = profile = (
            scan_profile(result, sample, measured)
            if points is None
            else core.line_profile(result, sample, points, width=self.thickness.value, measurement=measured)
        )
        self.plot.set_labels(
            f"{profile.along} ({profile.unit})", measured.unit or "Ratio" if measured else "Concentration"
        )
        colors = [None] if measured else component_colors(result)
        for name, values, color in zip(profile.names, profile.values.T, colors, strict=True):
            curve = self.plot.curve(name, profile.distances, values, color, width=1.5)
            if np.isnan(values).any():  # a point between two gaps is on no line
                curve.setSymbol("o")
                curve.setSymbolSize(5)
                curve.setSymbolPen(None)
                curve.setSymbolBrush(self.plot.ink(color))
        self.key.value = " ".join(
            f'<span style="color: {self.plot.ink(color).name()}">━&nbsp;{html.escape(name)}</span>'
            for name, color in zip(profile.names, colors, strict=True)
        )

    def _soon(self) -> None:
        self._settle.start(SETTLE)

    def _redraw(self) -> None:
        if self.session.result is not None and self.native.isVisibleTo(self.dock.native):
            self.refresh(self.session.result)

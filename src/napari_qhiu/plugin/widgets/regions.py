"""The regions that a dock works on: ticking, drawing, naming and colouring them."""

import numpy as np
import psygnal
from napari.layers import Layer, Shapes
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QColorDialog, QListWidgetItem
from superqt.utils import signals_blocked

from ...core import QhiuError
from ...core.arrays import Array
from ...core.words import counted
from ..controls import Box, Button, Note, Section, row
from ..layers.outlines import REGIONS_NAME, color_of, recolor, start_drawing
from ..layers.regions import region_layers
from ..messages import tooltip
from .base import Dock
from .choices import TickList, ask_new_region

# Drawing fires many events, so regions count as changed once it has paused for this many ms.
SETTLE = 250
# In screen pixels.
LIST_HEIGHT = 56


class RegionsSection(Section):
    """Ticked Shapes and Labels layers. A Shapes layer is one region, and so is each label."""

    regions_changed = psygnal.Signal()

    def __init__(self, dock: Dock, hint: str) -> None:
        self.session, self.viewer = dock.session, dock.viewer
        self.ticked: list[Layer] = []
        self._layers: list[Layer] = []
        self.list = TickList()
        self.list.setFixedHeight(LIST_HEIGHT)
        self.list.itemChanged.connect(self._on_edit)
        self.draw_button = Button(
            "Draw", self.draw, "Add to the selected region with a lasso, on as many samples as you like."
        )
        self.new_button = Button(
            "New…", self.draw_new, "Name a further region, and draw it in its own colour."
        )
        self.color_button = Button("Colour…", self.ask_color, "Choose the selected region's colour.")
        self.list.setToolTip(tooltip("Double-click a name to change it."))
        buttons = Box(row(self.draw_button, self.new_button), self.color_button)
        super().__init__("Regions", Note(hint), row(self.list, buttons, stretch=0))
        self._timer = dock.timer(self._tell)
        self._dock, self._watched = dock, set[str]()
        dock.listen(self.session.layers_changed, self._refresh)
        self._refresh()

    def draw(self) -> None:
        layer = self._selected()
        self._take(start_drawing(self.viewer, REGIONS_NAME if layer is None else layer.name))

    def draw_new(self) -> None:
        if layer := ask_new_region(self.native, self.viewer):
            self._take(layer)

    def ask_color(self) -> None:
        if (layer := self._selected()) is None:
            raise QhiuError("Select a drawn region in the list first. Labels have their layer's colours.")
        if (color := QColorDialog.getColor(QColor(color_of(layer)), self.native)).isValid():
            recolor(layer, color.name())
            self.session.tidy()

    def tick(self, layers: list[Layer]) -> None:
        self.ticked = layers
        self._refresh()
        self._tell()

    def regions(self) -> dict[str, list[Array]]:
        regions = {}
        for layer in self.ticked:
            drawn = self.session.regions(layer)
            if isinstance(layer, Shapes) and drawn:
                regions[layer.name] = [
                    np.any(masks, axis=0) for masks in zip(*(one.masks for one in drawn), strict=True)
                ]
            else:
                regions |= {one.name: one.masks for one in drawn}
        return regions

    def _selected(self) -> Shapes | None:
        layer = [*self._layers, None][self.list.currentRow()]
        return layer if isinstance(layer, Shapes) else None

    def _take(self, layer: Shapes) -> None:
        self.tick([*self.ticked, layer])
        self.list.setCurrentRow(self._layers.index(layer))

    def _refresh(self) -> None:
        selected, self._layers = self._selected(), region_layers(self.viewer)
        if self.ticked:
            self._soon()
        self.ticked = [layer for layer in self._layers if layer in self.ticked]
        self.list.offer(
            [layer.name for layer in self._layers], [layer in self.ticked for layer in self._layers]
        )
        self.list.paint([color_of(layer) if isinstance(layer, Shapes) else None for layer in self._layers])
        with signals_blocked(self.list):
            self.list.setCurrentRow(self._layers.index(selected) if selected in self._layers else -1)
            for item in self.list.entries:
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
        self.set_title(f"Regions: {counted(len(self.ticked), 'layer')}" if self.ticked else "Regions")
        for layer in self.ticked:
            if layer.unique_id not in self._watched:
                self._watched.add(layer.unique_id)
                for name in ("data", "set_data", "paint", "affine", "translate", "scale"):
                    if name in layer.events:
                        self._dock.listen(layer.events[name], self._soon)

    def _tell(self) -> None:
        self.regions_changed.emit()

    def _soon(self) -> None:
        self._timer.start(SETTLE)

    def _on_edit(self, edited: QListWidgetItem) -> None:
        for layer, item in zip(self._layers, self.list.entries, strict=True):
            if item is edited and item.text().strip():
                layer.name = item.text().strip()
        self.tick([layer for layer, ticked in zip(self._layers, self.list.ticks, strict=True) if ticked])

"""Choosing a drawn layer, and choosing from a list."""

from collections.abc import Callable, Sequence

from napari import Viewer
from napari.layers import Layer, Shapes
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QIcon, QPixmap
from qtpy.QtWidgets import (
    QDialog,
    QInputDialog,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)
from superqt.utils import signals_blocked

from ..controls import Choice, ok_or_cancel
from ..layers.outlines import REGIONS_NAME, start_drawing
from ..layers.regions import region_layers
from ..messages import errors_shown
from .base import Dock

# In screen pixels.
SWATCH = 12


def ask_new_region(parent: QWidget, viewer: Viewer) -> Shapes | None:
    """Ask for a name, and hand the user a lasso for that region."""
    name, accepted = QInputDialog.getText(parent, "New region", "Its name, such as plaque:")
    return start_drawing(viewer, name.strip()) if accepted and name.strip() else None


class RegionChoice(Choice):
    """The viewer's Shapes and Labels layers. `value` is None until one is chosen, and once it is removed."""

    def __init__(self, dock: Dock, none_label: str, name: str) -> None:
        super().__init__(name=name, nullable=True)
        self.viewer, self.none_label = dock.viewer, none_label
        dock.listen(dock.session.layers_changed, self._refresh)
        self._refresh()

    @property  # type: ignore[misc]
    def choices(self) -> tuple[Layer | None, ...]:
        return (None, *region_layers(self.viewer))

    def set_value(self, value: Layer | None) -> None:
        # The list may not yet show a layer that has just been added.
        before = self.value
        layers = self.choices
        names = [self.none_label if layer is None else layer.name for layer in layers]
        self.offer(names, layers.index(value), layers)
        if value is not before:
            self.changed.emit(value)

    def draw(self) -> None:
        """Hand the user a lasso, and choose the layer that it draws on."""
        self.value = start_drawing(
            self.viewer, self.value.name if isinstance(self.value, Shapes) else REGIONS_NAME
        )

    def draw_new(self) -> None:
        if layer := ask_new_region(self.native, self.viewer):
            self.value = layer

    def _refresh(self) -> None:
        self.value = self.value if self.value in self.choices else None


class TickList(QListWidget):
    def offer(self, names: Sequence[str], ticks: Sequence[bool]) -> None:
        """Replace the names and ticks, without a signal. Items are reused, as one may be in mid-click."""
        with signals_blocked(self):
            while self.count() > len(names):
                self.takeItem(len(names))
            for index, (name, ticked) in enumerate(zip(names, ticks, strict=True)):
                item = self.item(index) or QListWidgetItem(self)
                item.setText(name)
                item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)

    def paint(self, colors: Sequence[str | None]) -> None:
        """Put a patch of colour before each name that has one."""
        with signals_blocked(self):
            for item, color in zip(self.entries, colors, strict=True):
                swatch = QPixmap(SWATCH, SWATCH)
                swatch.fill(QColor(color or "transparent"))
                item.setIcon(QIcon(swatch))

    @property
    def entries(self) -> list[QListWidgetItem]:
        return [item for index in range(self.count()) if (item := self.item(index)) is not None]

    @property
    def ticks(self) -> list[bool]:
        return [item.checkState() == Qt.CheckState.Checked for item in self.entries]


class ChooseDialog(QDialog):
    """Asks which of some names to take, and calls `then` with their indices. It does not block."""

    def __init__(
        self, parent: QWidget, title: str, names: Sequence[str], then: Callable[[list[int]], object]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.then = then
        self.names = TickList()
        self.names.offer(names, [False] * len(names))
        layout = QVBoxLayout(self)
        layout.addWidget(self.names)
        layout.addWidget(ok_or_cancel(self))
        self.setMinimumWidth(340)
        self.finished.connect(self.deleteLater)
        self.open()

    def accept(self) -> None:
        super().accept()
        with errors_shown(self):
            self.then([index for index, ticked in enumerate(self.names.ticks) if ticked])

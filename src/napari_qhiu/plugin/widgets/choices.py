"""Choosing a drawn layer, and choosing from a list."""

from collections.abc import Callable, Sequence

from napari.layers import Layer
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)
from superqt.utils import signals_blocked

from ..layers.regions import region_layers, start_drawing
from ..messages import errors_shown
from .base import Dock


class Choice(QComboBox):
    """A drop-down list that no long name can widen."""

    def __init__(self, items: Sequence[str] = ()) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(9)
        self.addItems(list(items))

    def offer(self, items: Sequence[str], current: int) -> None:
        """Replace the items and the choice, without a signal."""
        with signals_blocked(self):
            if list(items) != [self.itemText(index) for index in range(self.count())]:
                self.clear()
                self.addItems(list(items))
            self.setCurrentIndex(current)


class RegionChoice(Choice):
    """The viewer's Shapes and Labels layers. `layer` is None until one is chosen, and once it is removed."""

    chosen = Signal()

    def __init__(self, dock: Dock, none_label: str = "None") -> None:
        super().__init__()
        self.viewer, self.none_label = dock.viewer, none_label
        self.layer: Layer | None = None
        self._layers: list[Layer | None] = []
        self.currentIndexChanged.connect(self._on_index)
        dock.listen(dock.session.layers_changed, self._refresh)
        self._refresh()

    def choose(self, layer: Layer | None) -> None:
        self.layer = layer
        self._refresh()
        self.chosen.emit()

    def draw(self) -> None:
        """Hand the user a lasso, and choose the layer that it draws on."""
        self.choose(start_drawing(self.viewer))

    def _on_index(self, index: int) -> None:
        self.choose(self._layers[index])

    def _refresh(self) -> None:
        layers = region_layers(self.viewer)
        self._layers = [None, *layers]
        if self.layer not in self._layers:
            self.choose(None)
        self.offer([self.none_label, *(layer.name for layer in layers)], self._layers.index(self.layer))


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
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.names)
        layout.addWidget(buttons)
        self.setMinimumWidth(340)
        self.finished.connect(self.deleteLater)
        self.open()

    def accept(self) -> None:
        super().accept()
        with errors_shown():
            self.then([index for index, ticked in enumerate(self.names.ticks) if ticked])

"""The z slider, at the foot of the window for as long as a volume is open."""

from qtpy.compat import isalive
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QComboBox, QLabel, QMainWindow, QSlider, QToolBar
from superqt.utils import signals_blocked

from ..layers.captions import shortened
from ..layers.tags import Place
from ..messages import tooltip
from ..session import Session

# In screen pixels. A label that followed its text would make the slider jump under the mouse.
LABEL_WIDTH = 300


class SliceBar(QToolBar):
    """napari's own sliders count axes from the last, so one for z would be the one for the bands."""

    def __init__(self, window: QMainWindow, session: Session) -> None:
        super().__init__("z", window)
        self.session = session
        self.volume, self.slider, self.where = QComboBox(), QSlider(Qt.Orientation.Horizontal), QLabel()
        self.spread = QCheckBox("All slices")
        self.spread.setToolTip(tooltip("Lay the slices out side by side."))
        self.slider.setPageStep(1)
        self.where.setTextFormat(Qt.TextFormat.PlainText)
        self.where.setFixedWidth(LABEL_WIDTH)
        for part in (self.volume, QLabel("z"), self.slider, self.where, self.spread):
            self.addWidget(part)
        self.setObjectName("Q-HIU slices")
        self.setStyleSheet("QToolBar { spacing: 8px; padding: 2px 8px; border: 0; }")
        self.setMovable(False)
        window.addToolBar(Qt.ToolBarArea.BottomToolBarArea, self)
        self.volume.currentIndexChanged.connect(self._refresh)
        self.slider.valueChanged.connect(self._step)
        self.spread.toggled.connect(self._spread)
        session.layers_changed.connect(self._refresh)
        self._refresh()

    @property
    def _slices(self) -> list[Place]:
        return list(self.session.canvas.volumes.slices.values())[self.volume.currentIndex()]

    def _refresh(self) -> None:
        if not isalive(self):  # the session outlives its window
            return
        volumes = self.session.canvas.volumes
        names = [shortened(name) for name, _ in volumes.slices]
        self.setVisible(bool(names))
        if not names:
            return
        with signals_blocked(self.volume), signals_blocked(self.slider), signals_blocked(self.spread):
            if names != [self.volume.itemText(index) for index in range(self.volume.count())]:
                self.volume.clear()
                self.volume.addItems(names)
            slices = self._slices
            index = slices.index(volumes.front(slices))
            self.slider.setMaximum(len(slices) - 1)
            self.slider.setValue(index)
            self.spread.setChecked(not volumes.piled)
        self.actions()[0].setVisible(len(names) > 1)
        self.slider.setEnabled(volumes.piled)
        self.where.setText(f"{index + 1} of {len(slices)}: {shortened(slices[index].name)}" * volumes.piled)

    def _step(self, index: int) -> None:
        self.session.show_slice(self._slices[index])

    def _spread(self, spread: bool) -> None:
        self.session.canvas.volumes.piled = not spread
        self.session.tidy()

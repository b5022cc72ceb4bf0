"""Asking for what a file or a layer does not say."""

from collections.abc import Callable, Sequence

import numpy as np
from napari.layers import Image
from qtpy.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QLineEdit,
    QSpinBox,
    QWidget,
)

from ...core import QhiuError
from ...core.words import counted
from ...io.completing import suggestion_for
from ...io.grids import ORDERS, Grid
from ..controls import Button, Choice, Note, ask_open_paths, row
from ..layers.completion import Answers, answered, apply_answers, lacks
from ..layers.cubes import cube_of
from ..layers.geometry import micrometres
from ..layers.tags import members
from ..messages import USER_ERRORS, errors_shown, explained, tooltip, warn
from ..session import Session

DIALOG_WIDTH = 470
# The most that can be typed, in nm and in µm.
LONGEST_LASER, LARGEST_PIXEL = 3000, 1e6


def ask_about(
    parent: QWidget, session: Session, layers: Sequence[Image], then: Callable[[], object] | None = None
) -> None:
    """Ask about each layer in turn, and call `then` unless the user cancels. It does not block."""
    present = members(session.viewer)
    layers = [layer for layer in layers if layer in present]
    if layers:
        Question(parent, session, layers, then).open()
    elif then is not None:
        with errors_shown(parent):
            then()


class Question(QDialog):
    def __init__(
        self, parent: QWidget, session: Session, layers: Sequence[Image], then: Callable[[], object] | None
    ) -> None:
        super().__init__(parent)
        self.session, self.layers, self.then = session, list(layers), then
        layer = layers[0]
        self.missing, shape = lacks(layer), tuple(layer.data.shape)
        self.band_axis = Choice([f"Axis {axis}, with {length} values" for axis, length in enumerate(shape)])
        self.band_axis.index = self._likely_band_axis(layer)
        self.alike = [other for other in layers[1:] if self._is_alike(other)]
        self.wavenumbers = QLineEdit()
        self.wavenumbers.setPlaceholderText("a file, or first:last such as 600:1800")
        self.wavenumbers.setToolTip(
            tooltip("In cm⁻¹. first:last assumes even steps, which few spectrometers have: prefer a file.")
        )
        self.laser = _optional(LONGEST_LASER, " nm", "not given")
        self.rows, self.columns = QSpinBox(), QSpinBox()
        self.order = Choice(ORDERS)
        self.size_y, self.size_x = (
            _optional(LARGEST_PIXEL, " µm", "unknown"),
            _optional(LARGEST_PIXEL, " µm", "as height"),
        )
        self.for_all = QCheckBox(f"Use these answers for {counted(len(self.alike), 'more layer')} like it")
        self.for_all.setChecked(bool(self.alike))
        self.problem = Note()
        self._lay_out(layer, shape)
        self.finished.connect(self.deleteLater)

    def answers(self) -> Answers:
        wavenumbers = self.wavenumbers.text().strip()
        if "wavenumbers" in self.missing and not wavenumbers:
            raise QhiuError("Give the wavenumbers: a file, or the first and the last as 600:1800.")
        if "laser" in self.missing and not self.laser.value():
            raise QhiuError("Give the laser's wavelength, such as 532 or 785 nm.")
        height, width = self.size_y.value(), self.size_x.value()
        return Answers(
            self.band_axis.index,
            wavenumbers or None,
            self.laser.value() or None,
            (self.rows.value(), self.columns.value()) if "shape" in self.missing else None,
            (height or width, width or height) if height or width else None,
            self.order.value,
        )

    def accept(self) -> None:
        taken = [self.layers[0], *(self.alike if self.for_all.isChecked() else ())]
        present = [layer for layer in members(self.session.viewer) if layer in taken]
        try:
            answers = self.answers()
            cubes = [answered(layer, answers) for layer in present]
        except USER_ERRORS as error:
            self.problem.value = explained(error)
            return
        for layer, cube in zip(present, cubes, strict=True):
            before = cube_of(layer)
            warn(note for note in cube.warnings if before is None or note not in before.warnings)
            apply_answers(self.session.viewer, layer, cube, answers)
        self.session.arrange(self.session.side_by_side)
        super().accept()
        ask_about(
            self.parent(), self.session, [layer for layer in self.layers if layer not in taken], self.then
        )

    def _lay_out(self, layer: Image, shape: tuple[int, ...]) -> None:
        self.setWindowTitle("Q-HIU needs to know more")
        self.setMinimumWidth(DIALOG_WIDTH)
        form = QFormLayout(self)
        form.addRow(Note(f"{layer.name} does not say everything about its spectra.").native)
        if "band axis" in self.missing:
            form.addRow("Spectra run along", self.band_axis.native)
        if "wavenumbers" in self.missing:
            browse = Button("File…", self._browse)
            browse.native.setAutoDefault(False)
            form.addRow("Wavenumbers (cm⁻¹)", row(self.wavenumbers, browse, stretch=0).native)
        if "laser" in self.missing:
            form.addRow(Note("Its axis is in nm. The laser line converts it to Raman shift.").native)
            form.addRow("Laser", self.laser)
        if "shape" in self.missing:
            count = shape[2]
            grid = _suggestion(layer)
            rows, columns, self.order.value = grid or Grid(1, count)
            for box, value in ((self.rows, rows), (self.columns, columns)):
                box.setRange(1, count)
                box.setValue(value)
            self.rows.valueChanged.connect(self._fit_columns)
            advice = f"They make a smooth map as {grid}." if grid else "Give the map's shape."
            form.addRow(Note(f"It lists {count} spectra. {advice} With 1 row they stay a line.").native)
            form.addRow("Scanned by", self.order.native)
            form.addRow("Rows × columns", row(self.rows, "×", self.columns, QWidget(), stretch=3).native)
        if micrometres(layer) is None:
            form.addRow(
                "Pixel height × width", row(self.size_y, "×", self.size_x, QWidget(), stretch=3).native
            )
        if self.alike:
            form.addRow(self.for_all)
        self.problem.native.setStyleSheet("font-weight: bold;")
        form.addRow(self.problem.native)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form.addRow(buttons)

    def _likely_band_axis(self, layer: Image) -> int:
        return int(np.argmax(layer.data.shape)) if cube_of(layer) is None else 0

    def _is_alike(self, other: Image) -> bool:
        first, axis = self.layers[0], self.band_axis.index
        axes = range(3) if "shape" in self.missing else [axis]
        return (
            lacks(other) == self.missing
            and _suggestion(other) == _suggestion(first)
            and self._likely_band_axis(other) == axis
            and (micrometres(other) is None) == (micrometres(first) is None)
            and all(other.data.shape[axis] == first.data.shape[axis] for axis in axes)
        )

    def _fit_columns(self, rows: int) -> None:
        self.columns.setValue(self.columns.maximum() // rows)

    def _browse(self) -> None:
        for path in ask_open_paths(self, "Choose the file of wavenumbers")[:1]:
            self.wavenumbers.setText(str(path))


def _suggestion(layer: Image) -> Grid | None:
    cube = cube_of(layer)
    return None if cube is None else suggestion_for(cube)


def _optional(most: float, unit: str, empty: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setDecimals(3)
    box.setRange(0, most)
    box.setSuffix(unit)
    box.setSpecialValueText(empty)
    return box

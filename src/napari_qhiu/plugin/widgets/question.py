"""Asking for what a file or a layer does not say, and for how it is to be read."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from napari.layers import Image
from qtpy.QtWidgets import (
    QCheckBox,
    QDialog,
    QDoubleSpinBox,
    QFormLayout,
    QLineEdit,
    QSpinBox,
    QWidget,
)

from ...core import Cancelled, Cube, QhiuError
from ...core.words import counted
from ...io.completing import is_swapped, suggestion_for
from ...io.formats.units import AXIS_UNITS
from ...io.grids import ORDERS, Grid
from ..controls import Button, Choice, Note, ask_open_paths, ok_or_cancel, row
from ..jobs import run_with_dialog
from ..layers.completion import (
    Answers,
    answered,
    apply_answers,
    completed,
    lacks,
    order_of,
    read_along,
    replace_file,
    stored_axes,
)
from ..layers.cubes import cube_of
from ..layers.geometry import micrometres
from ..layers.tags import members
from ..messages import USER_ERRORS, errors_shown, explained, tooltip, warn
from ..session import Session
from .glance import Glance

DIALOG_WIDTH = 520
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
        self.cube = cube_of(layer)
        self.present_axis, choices = stored_axes(self.cube)
        self.stored_axis = Choice()
        if choices:
            texts = [f"Axis {text}" for text in choices.values()]
            self.stored_axis.offer(texts, list(choices).index(self.present_axis), list(choices))
        self._read: dict[tuple[Path | None, int], list[Cube]] = {}
        self.unit = Choice(["as the file says", *AXIS_UNITS])
        self.swap = QCheckBox("Exchange x and y")
        self.swap.setChecked(self.cube is not None and is_swapped(self.cube))
        self.glance = Glance(session.viewer)
        self.alike = [other for other in layers[1:] if self._is_alike(other)]
        self.wavenumbers = QLineEdit()
        self.wavenumbers.setPlaceholderText("a file, or first:last such as 600:1800")
        self.wavenumbers.setToolTip(
            tooltip("In cm⁻¹. first:last assumes even steps, which few spectrometers have: prefer a file.")
        )
        self.laser = _optional(LONGEST_LASER, " nm", "not given")
        self.rows, self.columns = QSpinBox(), QSpinBox()
        self.order = Choice(ORDERS)
        self.order.value = order_of(self.cube) if self.cube else "rows"
        self.size_y, self.size_x = (
            _optional(LARGEST_PIXEL, " µm", "unknown"),
            _optional(LARGEST_PIXEL, " µm", "as height"),
        )
        self.for_all = QCheckBox(f"Use these answers for {counted(len(self.alike), 'more layer')} like it")
        self.for_all.setChecked(bool(self.alike))
        self.problem = Note()
        self._lay_out(layer, shape)
        self.finished.connect(self.deleteLater)
        for choice in (self.band_axis, self.stored_axis, self.unit, self.order):
            choice.native.currentIndexChanged.connect(self.preview)
        for signal in (self.swap.toggled, self.rows.valueChanged, self.columns.valueChanged):
            signal.connect(self.preview)
        for field in (self.wavenumbers, self.laser):
            field.editingFinished.connect(self.preview)
        self.preview()

    def answers(self) -> Answers:
        height, width = self.size_y.value(), self.size_x.value()
        return Answers(
            self.band_axis.index,
            self.wavenumbers.text().strip() or None,
            self.laser.value() or None,
            (self.rows.value(), self.columns.value()) if "shape" in self.missing else None,
            (height or width, width or height) if height or width else None,
            self.order.value,
            self.swap.isChecked(),
            self.unit.value if self.unit.index else None,
        )

    def preview(self) -> None:
        """Show the first layer as the answers so far would make it."""
        self.problem.value = ""
        try:
            with suppress(Cancelled):
                self.glance.show_cube(self._maps(self.layers[0])[0])
        except USER_ERRORS as error:
            self.problem.value = explained(error)

    def accept(self) -> None:
        taken = [self.layers[0], *(self.alike if self.for_all.isChecked() else ())]
        present = [layer for layer in members(self.session.viewer) if layer in taken]
        try:
            answers, found = self.answers(), {layer: self._maps(layer) for layer in present}
            for cubes in found.values():
                _check_axis(cubes[0])
        except Cancelled:
            return
        except USER_ERRORS as error:
            self.problem.value = explained(error)
            return
        viewer, rest = self.session.viewer, [layer for layer in self.layers if layer not in taken]
        if self._reads_again:
            for cubes in {cubes[0].source: cubes for cubes in found.values()}.values():
                warn(note for cube in cubes for note in cube.warnings)
                rest += filter(lacks, replace_file(viewer, cubes))
            self.session.tidy()
        else:
            for layer, (cube,) in found.items():
                before = cube_of(layer)
                warn(note for note in cube.warnings if before is None or note not in before.warnings)
                apply_answers(viewer, layer, cube, answers)
        self.session.arrange(self.session.side_by_side)
        self.session.layers_changed.emit()
        super().accept()
        ask_about(self.parent(), self.session, rest, self.then)

    @property
    def _reads_again(self) -> bool:
        return self.stored_axis.value not in (None, self.present_axis)

    def _maps(self, layer: Image) -> list[Cube]:
        """Along another axis, a file may hold more maps or fewer."""
        cube, answers = cube_of(layer), self.answers()
        if cube is None or not self._reads_again:
            return [answered(layer, answers)]
        key = cube.source, self.stored_axis.value
        if key not in self._read:
            self._read[key] = run_with_dialog(f"Reading {layer.name}", partial(read_along, cube, key[1]))
        cubes = [completed(one, replace(answers, shape=None)) for one in self._read[key]]
        return [replace(one, pixel_size=answers.pixel_size or one.pixel_size) for one in cubes]

    def _lay_out(self, layer: Image, shape: tuple[int, ...]) -> None:
        self.setWindowTitle("Q-HIU needs to know more" if self.missing else "How the file is read")
        self.setMinimumWidth(DIALOG_WIDTH)
        form = QFormLayout(self)
        lead = "does not say everything about its spectra" if self.missing else "is read like this"
        form.addRow(Note(f"{layer.name} {lead}.").native)
        form.addRow(self.glance)
        has_axes = self.stored_axis.value is not None
        if has_axes or "band axis" in self.missing:
            form.addRow("Spectra run along", (self.stored_axis if has_axes else self.band_axis).native)
        if "wavenumbers" in self.missing or has_axes:
            browse = Button("File…", self._browse)
            browse.native.setAutoDefault(False)
            form.addRow("Wavenumbers", row(self.wavenumbers, browse, stretch=0).native)
        if "laser" in self.missing:
            form.addRow(Note("Its axis is in nm. The laser line converts it to Raman shift.").native)
        form.addRow("Unit of the axis", self.unit.native)
        form.addRow("Laser, for nm or eV", self.laser)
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
        elif self.cube and self.cube.shape[0] > 1 and not self.cube.metadata.get("by_position"):
            form.addRow("Scanned by", self.order.native)
        form.addRow("", self.swap)
        if micrometres(layer) is None:
            form.addRow(
                "Pixel height × width", row(self.size_y, "×", self.size_x, QWidget(), stretch=3).native
            )
        if self.alike:
            form.addRow(self.for_all)
        self.problem.native.setStyleSheet("font-weight: bold;")
        form.addRow(self.problem.native)
        form.addRow(ok_or_cancel(self))

    def _likely_band_axis(self, layer: Image) -> int:
        return int(np.argmax(layer.data.shape)) if cube_of(layer) is None else 0

    def _is_alike(self, other: Image) -> bool:
        first, axis = self.layers[0], self.band_axis.index
        axes = range(3) if "shape" in self.missing else [axis]
        return (
            lacks(other) == self.missing
            and stored_axes(cube_of(other)) == stored_axes(self.cube)
            and _told(other) == _told(first)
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


def _check_axis(cube: Cube) -> None:
    if cube.wavenumbers is None and cube.wavelengths is None:
        raise QhiuError("Give the wavenumbers: a file, or the first and the last as 600:1800.")
    if cube.wavenumbers is None:
        raise QhiuError("Give the laser's wavelength, such as 532 or 785 nm.")


def _told(layer: Image) -> tuple[str, bool]:
    cube = cube_of(layer)
    return (order_of(cube), is_swapped(cube)) if cube else ("rows", False)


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

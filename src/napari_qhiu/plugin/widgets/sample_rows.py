"""The cells of the sample table: what they show, and which of them can be edited."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Image
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt
from qtpy.QtGui import QPainter, QPixmap

from ...core import Cube
from ...io.completing import SWAP, grid_of, suggestion_for
from ...io.formats.band_axis import SPECTRAL_AXIS
from ...io.formats.units import AXIS_UNITS
from ...io.sheet_rows import Values, row_of, size_text
from ..layers.completion import stored_axes
from ..messages import USER_ERRORS, errors_shown, tooltip
from .base import Dock
from .glance import grey_image

UNIT = "axis unit"
# Each column, with its width in letters and its help.
COLUMNS = {
    "sample": (30, "Ticked samples are analysed."),
    "group": (12, "What is compared, such as control or treated."),
    "subject": (15, "The patient, animal or culture. Its maps count as one in a test."),
    "rows": (5, "Of a file that only lists its spectra. The other side follows."),
    "columns": (7, "Of a file that only lists its spectra. The other side follows."),
    "order": (7, "How it was scanned: rows, columns or snake."),
    "pixel size": (9, "In µm: 0.5, or 0.5 x 0.7 for height and width."),
    "wavenumbers": (12, "For a file without an axis: a file of wavenumbers, or first:last in cm⁻¹."),
    "laser": (6, "In nm, for an axis in nm."),
    UNIT: (8, f"Of the numbers on the axis, if the file has it wrong: {', '.join(AXIS_UNITS)}."),
    SPECTRAL_AXIS: (11, "Which axis of the file's array is the spectrum, from 0. The file is read again."),
    SWAP: (7, "Whether x and y are exchanged: yes or no."),
    "file": (24, "Where the sample was read from."),
}
NAMES = list(COLUMNS)
# In screen pixels.
THUMBNAIL = 32
# A larger map shows one band, so that scrolling never waits for a whole file.
MOST_VALUES = 2**22
ROLE, FLAG = Qt.ItemDataRole, Qt.ItemFlag


class SampleRows(QAbstractTableModel):
    """Qt asks only for the cells in sight, so hundreds of rows cost no more than ten."""

    def __init__(self, dock: Dock, on_edit: Callable[[int, str, str], None]) -> None:
        super().__init__(dock.native)
        self.session, self.on_edit = dock.session, on_edit
        self.samples: list[tuple[Image, Cube]] = []
        self._pictures: dict[int, tuple[object, QPixmap]] = {}

    def show(self, samples: dict[Image, Cube]) -> None:
        present = {id(layer.data) for layer in samples}
        self._pictures = {key: value for key, value in self._pictures.items() if key in present}
        if list(samples) == [layer for layer, _ in self.samples]:  # the selection stays
            self.samples = list(samples.items())
            self.dataChanged.emit(self.index(0, 0), self.index(len(samples) - 1, len(NAMES) - 1))
            return
        self.beginResetModel()
        self.samples = list(samples.items())
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.samples)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(NAMES)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = ROLE.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        name = NAMES[section]
        if role == ROLE.ToolTipRole:
            return tooltip(COLUMNS[name][1])
        return name if role == ROLE.DisplayRole else None

    def flags(self, index: QModelIndex) -> Any:
        flags = FLAG.ItemIsEnabled | FLAG.ItemIsSelectable
        if index.isValid() and is_open(self.samples[index.row()][1], NAMES[index.column()]):
            flags |= FLAG.ItemIsEditable
        return flags | FLAG.ItemIsUserCheckable if index.column() == 0 else flags

    def data(self, index: QModelIndex, role: int = ROLE.DisplayRole) -> Any:
        (layer, cube), column = self.samples[index.row()], NAMES[index.column()]
        if role in (ROLE.DisplayRole, ROLE.EditRole):
            return _text(cube, column) or (_hint(cube, column) if role == ROLE.DisplayRole else "")
        if role == ROLE.ToolTipRole:
            more = {"sample": cube.warnings, SPECTRAL_AXIS: stored_axes(cube)[1].values()}
            return tooltip("\n".join([_text(cube, column), *more.get(column, ())]).strip())
        if column == "sample" and role == ROLE.CheckStateRole:
            return Qt.CheckState.Unchecked if layer in self.session.unticked else Qt.CheckState.Checked
        if column == "sample" and role == ROLE.DecorationRole:
            if id(layer.data) not in self._pictures:
                self._pictures[id(layer.data)] = layer.data, _thumbnail(cube)
            return self._pictures[id(layer.data)][1]
        return None

    def setData(self, index: QModelIndex, value: Any, role: int = ROLE.EditRole) -> bool:
        if role == ROLE.CheckStateRole:
            self.session.tick({self.samples[index.row()][0]: Qt.CheckState(value) == Qt.CheckState.Checked})
            return True
        with errors_shown(self.parent(), fresh=True):
            self.on_edit(index.row(), NAMES[index.column()], str(value))
            return True
        return False


def is_open(cube: Cube, column: str) -> bool:
    """What a file says of its own grid and axis cannot be edited."""
    told: Values = row_of(cube)
    if column in ("rows", "columns", "order"):
        return grid_of(cube) is not None or not told["rows"]
    if column in ("wavenumbers", "laser"):
        lacking = "wavenumbers" if cube.wavelengths is None else "laser"
        return bool(told.get(column)) or (cube.wavenumbers is None and column == lacking)
    if column == UNIT:
        return cube.metadata.get("file_axis") is not None
    return bool(stored_axes(cube)[1]) if column == SPECTRAL_AXIS else column != "file"


def _text(cube: Cube, column: str) -> str:
    value = row_of(cube).get(column)
    if not value:
        return ""
    return size_text(value) if column == "pixel size" else f"{value:g}" if column == "laser" else str(value)


def _hint(cube: Cube, column: str) -> str:
    if column in ("rows", "columns", "order") and (grid := suggestion_for(cube)):
        return f"{getattr(grid, column)}?"
    hints = {"wavenumbers": "needed", "laser": "needed", SWAP: "no"}
    hints |= {UNIT: cube.metadata.get("file_unit") or "", SPECTRAL_AXIS: str(stored_axes(cube)[0])}
    return hints.get(column, "") if is_open(cube, column) else ""


def _thumbnail(cube: Cube) -> QPixmap:
    """The picture of how much each spectrum rises and falls: bands show in it, and a background hardly."""
    height, width, bands = cube.shape
    try:
        if height * width * bands <= MOST_VALUES:
            starts = np.arange(0, bands, max(bands // 64, 1))
            binned = np.add.reduceat(np.asarray(cube.data[:], float), starts, axis=2)[
                ..., len(starts) // 8 : -1
            ]
            values = np.abs(np.diff(binned, 2, axis=2)).sum(axis=2)
        else:
            step = max(max(height, width) // THUMBNAIL, 1)
            values = np.asarray(cube.data[::step, ::step, bands // 2], float)
    except USER_ERRORS:  # its file has gone, which a run will say
        values = np.zeros((1, 1))
    image = grey_image(values, THUMBNAIL)
    picture = QPixmap(THUMBNAIL, THUMBNAIL)
    picture.fill(Qt.GlobalColor.transparent)
    painter = QPainter(picture)
    painter.drawImage((THUMBNAIL - image.width()) // 2, (THUMBNAIL - image.height()) // 2, image)
    painter.end()
    return picture

"""Samples: the table that describes the study, a row a map."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image
from qtpy.QtCore import QAbstractTableModel, QModelIndex, QRect, QSize, Qt
from qtpy.QtGui import QImage, QPainter, QPixmap
from qtpy.QtWidgets import QHeaderView, QTableView

from ...core import Cube, QhiuError
from ...core.words import counted, listed
from ...io.completing import grid_of, suggestion_for
from ...io.naming import proposed
from ...io.sheet_cells import clean
from ...io.sheet_rows import Values, parsed, row_of, size_text, table_bytes
from ...io.tables import write_file
from .. import study
from ..controls import Button, Note, ask_open_paths, ask_save_path, row
from ..layers.cubes import contrast_limits
from ..messages import USER_ERRORS, errors_shown, tell, tooltip
from .base import Dock

SHEETS = "Tables (*.csv *.tsv *.txt *.xlsx)"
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
    "file": (24, "Where the sample was read from."),
}
NAMES = list(COLUMNS)
# In screen pixels.
THUMBNAIL = 32
# A larger map shows one band, so that scrolling never waits for a whole file.
MOST_VALUES = 2**22
ROLE, FLAG = Qt.ItemDataRole, Qt.ItemFlag


class SamplesDock(Dock):
    title = "Samples"
    area = Qt.DockWidgetArea.BottomDockWidgetArea

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.table = QTableView()
        self.model = _SampleRows(self, self._on_edit)
        self.table.setModel(self.model)
        self._style_table()
        self.summary = Note()
        self.propose_button = Button(
            "Groups from folders",
            self.propose,
            "Fill the empty cells: the folder Control_01 gives the group Control and the subject Control_01.",
        )
        self.grids_button = Button(
            "Use suggested grids", self.use_suggestions, "Give each list the grid that makes it a smooth map."
        )
        self.load_button = Button(
            "Load…", self._load_sheet, "Apply a sample sheet, or open the files that it lists."
        )
        self.save_button = Button(
            "Save…", self._save_sheet, "Save the ticked rows, for `qhiu run --samples`."
        )
        buttons = (self.grids_button, self.propose_button, self.load_button, self.save_button)
        self.add(self.table, stretch=1)
        self.add_footer(row(self.summary, *buttons, stretch=0))
        self.listen(self.session.layers_changed, self.refresh)
        self.refresh()

    def refresh(self) -> None:
        self.model.show(study.samples_in(self.viewer))
        cubes = [cube for layer, cube in self.model.samples if layer not in self.session.unticked]
        parts = [counted(len(cubes), "sample")]
        for label in study.LABELS:
            if names := list(dict.fromkeys(filter(None, (cube.metadata.get(label) for cube in cubes)))):
                parts.append(counted(len(names), label) + f" ({listed(names, 4)})" * (label == "group"))
        self.summary.value = (
            f"{', '.join(parts)}. What you type goes into all selected cells of its column."
            if self.model.samples
            else "Drop a folder of Raman maps on the viewer, or load a sample sheet."
        )
        self.grids_button.visible = any(suggestion_for(cube) for _, cube in self.model.samples)
        self.propose_button.enabled = self.save_button.enabled = bool(cubes)

    def propose(self) -> None:
        files = {layer: cube.source for layer, cube in self.model.samples if cube.source}
        proposal, cubes = proposed(list(files.values())), dict(self.model.samples)
        if proposal is None:
            raise QhiuError("The samples lie in one folder, which says nothing of groups. Type them in.")
        rows = {
            layer: {
                column: name
                for column, name in zip(study.LABELS, labels, strict=True)
                if not cubes[layer].metadata.get(column)
            }
            for layer, labels in zip(files, proposal.labels, strict=True)
        }
        study.describe(self.session, rows)

    def use_suggestions(self) -> None:
        grids = {layer: suggestion_for(cube) for layer, cube in self.model.samples}
        study.describe(self.session, {layer: grid._asdict() for layer, grid in grids.items() if grid})

    def _on_edit(self, line: int, column: str, text: str) -> None:
        place = NAMES.index(column)
        selected = {one.row() for one in self.table.selectedIndexes() if one.column() == place}
        lines = selected if line in selected and column != "sample" else {line}
        values, faults = parsed({column: clean(text)}, {})
        if faults:
            raise QhiuError(faults[0])
        if values or column in study.LABELS:
            samples = (self.model.samples[one] for one in lines)
            rows = {layer: {column: values.get(column)} for layer, cube in samples if _is_open(cube, column)}
            study.describe(self.session, rows)

    def _load_sheet(self) -> None:
        for path in ask_open_paths(self.native, "Load a sample sheet", SHEETS)[:1]:
            if self.model.samples:
                study.load_sheet(self.session, path)
            else:
                self.viewer.open(path, plugin="napari-qhiu")

    def _save_sheet(self) -> None:
        if path := ask_save_path(self.native, "Save the sample table", "samples.csv", "CSV (*.csv)"):
            rows = [row_of(cube) for cube in study.ticked_samples(self.session)[1]]
            tell(f"Saved {write_file(path, table_bytes(rows, path.absolute().parent))}")

    def _style_table(self) -> None:
        across: Any = self.table.horizontalHeader()
        down: Any = self.table.verticalHeader()
        for place, (letters, _) in enumerate(COLUMNS.values()):
            across.resizeSection(place, (letters + 3) * self.table.fontMetrics().averageCharWidth())
        across.setStretchLastSection(True)
        across.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        down.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        down.setDefaultSectionSize(THUMBNAIL + 2)
        down.hide()
        self.table.setIconSize(QSize(THUMBNAIL, THUMBNAIL))
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.table.setWordWrap(False)


class _SampleRows(QAbstractTableModel):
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
        return (
            name
            if role == ROLE.DisplayRole
            else tooltip(COLUMNS[name][1])
            if role == ROLE.ToolTipRole
            else None
        )

    def flags(self, index: QModelIndex) -> Any:
        flags = FLAG.ItemIsEnabled | FLAG.ItemIsSelectable
        if index.isValid() and _is_open(self.samples[index.row()][1], NAMES[index.column()]):
            flags |= FLAG.ItemIsEditable
        return flags | FLAG.ItemIsUserCheckable if index.column() == 0 else flags

    def data(self, index: QModelIndex, role: int = ROLE.DisplayRole) -> Any:
        (layer, cube), column = self.samples[index.row()], NAMES[index.column()]
        if role in (ROLE.DisplayRole, ROLE.EditRole):
            return _text(cube, column) or (_hint(cube, column) if role == ROLE.DisplayRole else "")
        if role == ROLE.ToolTipRole:
            return tooltip(
                "\n".join([cube.name, *cube.warnings]) if column == "sample" else _text(cube, column)
            )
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


def _is_open(cube: Cube, column: str) -> bool:
    """What a file says of its own grid and axis cannot be edited."""
    told: Values = row_of(cube)
    if column in ("rows", "columns", "order"):
        return grid_of(cube) is not None or not told["rows"]
    if column in ("wavenumbers", "laser"):
        lacking = "wavenumbers" if cube.wavelengths is None else "laser"
        return bool(told.get(column)) or (cube.wavenumbers is None and column == lacking)
    return column != "file"


def _text(cube: Cube, column: str) -> str:
    value = row_of(cube).get(column)
    if not value:
        return ""
    return size_text(value) if column == "pixel size" else f"{value:g}" if column == "laser" else str(value)


def _hint(cube: Cube, column: str) -> str:
    if column in ("rows", "columns", "order") and (grid := suggestion_for(cube)):
        return f"{getattr(grid, column)}?"
    return "needed" if column in ("wavenumbers", "laser") and _is_open(cube, column) else ""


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
    low, high = contrast_limits(values)
    grey = np.nan_to_num(np.clip((values - low) / (high - low), 0, 1) * 255).astype(np.uint8)
    content = grey.tobytes()  # the image only borrows it
    image = QImage(content, grey.shape[1], len(grey), grey.shape[1], QImage.Format.Format_Grayscale8)
    sides = np.maximum(np.array(grey.shape) * THUMBNAIL // max(grey.shape), 3)
    picture = QPixmap(THUMBNAIL, THUMBNAIL)
    picture.fill(Qt.GlobalColor.transparent)
    painter = QPainter(picture)
    top, left = ((THUMBNAIL - sides) // 2).tolist()
    painter.drawImage(QRect(left, top, int(sides[1]), int(sides[0])), image)
    painter.end()
    return picture

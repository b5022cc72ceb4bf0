"""Samples: the table that describes the study, a row a map."""

from contextlib import suppress
from typing import Any

from napari import Viewer
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QHeaderView, QTableView

from ...core import Cancelled, QhiuError
from ...core.words import counted, listed
from ...io.completing import suggestion_for
from ...io.formats.band_axis import SPECTRAL_AXIS
from ...io.naming import proposed
from ...io.sheet_cells import clean
from ...io.sheet_rows import parsed, row_of, table_bytes
from ...io.tables import write_file
from .. import study
from ..controls import Button, Note, ask_open_paths, ask_save_path, row
from ..layers.completion import stored_axes
from ..layers.cubes import close_samples
from ..messages import tell
from .base import Dock
from .sample_rows import COLUMNS, NAMES, THUMBNAIL, SampleRows, is_open

SHEETS = "Tables (*.csv *.tsv *.txt *.xlsx)"


class SamplesDock(Dock):
    title = "Samples"
    area = Qt.DockWidgetArea.BottomDockWidgetArea

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.table = QTableView()
        self.model = SampleRows(self, self._on_edit)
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
        self.close_button = Button(
            "Close selected", self.close_selected, "Take the selected rows' samples off the canvas."
        )
        buttons = (
            self.grids_button,
            self.propose_button,
            self.close_button,
            self.load_button,
            self.save_button,
        )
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

    def close_selected(self) -> None:
        layers = [self.model.samples[cell.row()][0] for cell in self.table.selectedIndexes()]
        if not layers:
            raise QhiuError("Click a cell in the row of each sample to close, then press the button again.")
        close_samples(self.viewer, layers)
        self.session.tidy()

    def _on_edit(self, line: int, column: str, text: str) -> None:
        place = NAMES.index(column)
        selected = {one.row() for one in self.table.selectedIndexes() if one.column() == place}
        lines = selected if line in selected and column != "sample" else {line}
        values, faults = parsed({column: clean(text)}, {})
        if faults:
            raise QhiuError(faults[0])
        samples = dict(
            self.model.samples[one] for one in sorted(lines) if is_open(self.model.samples[one][1], column)
        )
        if values and column == SPECTRAL_AXIS:
            others = [cube for cube in samples.values() if values[column] != str(stored_axes(cube)[0])]
            with suppress(Cancelled):
                study.read_again(self.session, others, values[column])
        elif values or column in study.LABELS:
            study.describe(self.session, {layer: {column: values.get(column)} for layer in samples})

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

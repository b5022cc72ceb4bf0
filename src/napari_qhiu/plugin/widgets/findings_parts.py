"""What the docks on findings share: a table, the drawn regions, and saving."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import psygnal
from napari import Viewer
from napari.layers import Layer, Shapes
from qtpy.QtCore import QSize, Qt, Signal
from qtpy.QtWidgets import (
    QFileDialog,
    QHeaderView,
    QMessageBox,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...core import QhiuError
from ...core.arrays import Array
from ...core.progress import Progress, Reporter
from ...core.words import counted
from ...io.results.findings import write_report
from ...io.tables import write_csv
from ...report.contents import figures_folder
from ...report.tables import Table
from ..controls import Box, Button, Choice, Note, Part, Section, ask_save_path, row
from ..findings import findings_for
from ..jobs import JobBar, Preview
from ..layers.regions import region_layers, start_drawing
from ..messages import plain, tell, tooltip
from .base import Dock
from .choices import TickList, ask_new_region

# Drawing fires many events, so regions count as changed once it has paused for this many ms.
SETTLE = 250
# In screen pixels.
LIST_HEIGHT, LEAST_TABLE_HEIGHT, LEAST_COLUMN, LEAST_NAME_COLUMN = 56, 90, 36, 90
TABLE_SIZE = (320, 110)
_FIGURES = {"HTML only": None, "With SVGs": "svg", "With PDFs": "pdf"}


class ResultDock(Dock):
    """A dock that works on the session's result. A subclass calls `take_result` once it is built."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.findings = findings_for(self.session)
        self.work = Preview(self)
        self.listen(self.session.result_changed, self.take_result)

    def take_result(self) -> None:
        raise NotImplementedError


class TableView(QTableWidget):
    """A table of plain text, in which one row is chosen."""

    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setWordWrap(False)
        self.setShowGrid(False)
        self.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.titles, margin = QHeaderView(Qt.Orientation.Horizontal), QHeaderView(Qt.Orientation.Vertical)
        self.setHorizontalHeader(self.titles)
        self.setVerticalHeader(margin)
        margin.hide()
        margin.setMinimumSectionSize(1)
        margin.setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.titles.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.titles.setHighlightSections(False)
        self.titles.setMinimumSectionSize(LEAST_COLUMN)
        self.setStyleSheet("QHeaderView::section { padding: 2px 3px; } QTableView::item { padding: 0; }")
        self.setMinimumHeight(LEAST_TABLE_HEIGHT)
        self.currentCellChanged.connect(self._on_cell)

    def fill(self, table: Table, current: int = -1) -> None:
        """Show a table, without a signal. Items are reused, as one may be in mid-click."""
        blocked = self.blockSignals(True)
        self.setRowCount(len(table.rows))
        self.setColumnCount(len(table.header))
        self.setHorizontalHeaderLabels(table.header)
        for line, cells in enumerate(table.shown()):
            for place, text in enumerate(cells):
                if (item := self.item(line, place)) is None:
                    self.setItem(line, place, item := QTableWidgetItem())
                item.setText(text)
                item.setToolTip(tooltip(text))
                if place == 0:
                    item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        self.setCurrentCell(current, max(self.currentColumn(), 0))
        self.blockSignals(blocked)
        self._share_width()

    def sizeHint(self) -> QSize:
        return QSize(*TABLE_SIZE)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._share_width()

    def _share_width(self) -> None:
        """The names in the first column take what the numbers leave."""
        self.titles.resizeSections(QHeaderView.ResizeMode.ResizeToContents)
        others = sum(self.columnWidth(place) for place in range(1, self.columnCount()))
        self.setColumnWidth(0, max(LEAST_NAME_COLUMN, self.titles.width() - others))

    def _on_cell(self, line: int, _: int, before: int) -> None:
        if line >= 0 and line != before:
            self.chosen.emit(line)


class RegionsSection(Section):
    """Ticked Shapes and Labels layers. A Shapes layer is one region, and so is each label."""

    regions_changed = psygnal.Signal()

    def __init__(self, dock: Dock, hint: str) -> None:
        self.session, self.viewer = dock.session, dock.viewer
        self.ticked: list[Layer] = []
        self._layers: list[Layer] = []
        self.list = TickList()
        self.list.setFixedHeight(LIST_HEIGHT)
        self.list.itemChanged.connect(self._on_tick)
        self.draw_button = Button("Draw", self.draw, "Draw with a lasso, on as many samples as you like.")
        self.new_button = Button(
            "New…", self.draw_new, "Name a further region, and draw it in its own colour."
        )
        super().__init__(
            "Regions", Note(hint), row(self.list, Box(self.draw_button, self.new_button), stretch=0)
        )
        self._timer = dock.timer(self._tell)
        self._dock, self._watched = dock, set[str]()
        dock.listen(self.session.layers_changed, self._refresh)
        self._refresh()

    def draw(self) -> None:
        self.tick([*self.ticked, start_drawing(self.viewer)])

    def draw_new(self) -> None:
        if layer := ask_new_region(self.native, self.viewer):
            self.tick([*self.ticked, layer])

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

    def _refresh(self) -> None:
        self._layers = region_layers(self.viewer)
        if self.ticked:
            self._soon()
        self.ticked = [layer for layer in self._layers if layer in self.ticked]
        self.list.offer(
            [layer.name for layer in self._layers], [layer in self.ticked for layer in self._layers]
        )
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

    def _on_tick(self) -> None:
        self.tick([layer for layer, ticked in zip(self._layers, self.list.ticks, strict=True) if ticked])


class ReportBar(Box):
    """Saves the report, with whatever the docks have found."""

    def __init__(self, dock: Dock, *others: Part) -> None:
        self.findings = findings_for(dock.session)
        self.figures = Choice(list(_FIGURES), letters=7, name="figures")
        self.figures.tooltip = tooltip("Also save each figure of the report, in a folder beside it.")
        self.button = Button(
            "Save report…", self.save, "One HTML file with the result and all findings.", main=True
        )
        self.job = JobBar(dock, self.button)
        super().__init__(self.job, row(*others, self.figures, self.button, stretch=len(others) + 1))

    def save(self) -> None:
        self.findings.session.require_result()
        page = ask_save_path(self.native, "Save the report", "qhiu-report.html", "HTML (*.html)")
        if page is None:
            return
        report, kind = self.findings.report(), _FIGURES[self.figures.value]
        if kind and not _may_replace(self.native, list(figures_folder(page).glob(f"*.{kind}"))):
            return

        def write(progress: Progress) -> str:
            bar = Reporter(progress)
            text = report.html(progress=bar.part(0, 0.5 if kind else 1))
            figures = report.figures(kind, progress=bar.part(0.5, 1)) if kind else {}
            write_report(page, text, figures_folder(page), figures)
            return f"Saved {page}" + f", and its figures in {figures_folder(page).name}" * bool(kind)

        self.job.start(write, tell)


def export_tables(parent: QWidget, tables: Mapping[str, Table]) -> None:
    if not tables:
        raise QhiuError("There is no table to export yet.")
    folder = QFileDialog.getExistingDirectory(parent, "Choose a folder for the tables")
    if folder and _may_replace(parent, [Path(folder, name) for name in tables]):
        for name, table in tables.items():
            write_csv(Path(folder, name), *table)
        tell(f"Saved {', '.join(tables)} in {folder}")


def _may_replace(parent: QWidget, paths: list[Path]) -> bool:
    taken = [path for path in paths if path.exists()]
    if not taken:
        return True
    question = f"Replace {counted(len(taken), 'file')} in {taken[0].parent}, such as {taken[0].name}?"
    return bool(QMessageBox.question(parent, "Q-HIU", plain(question)) == QMessageBox.StandardButton.Yes)

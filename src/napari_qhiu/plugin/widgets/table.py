"""A table of findings in a dock."""

from typing import Any

from qtpy.QtCore import QSize, Qt, Signal
from qtpy.QtWidgets import (
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
)

from ...report.tables import Table
from ..messages import tooltip

# In screen pixels.
LEAST_TABLE_HEIGHT, LEAST_COLUMN, LEAST_NAME_COLUMN = 90, 36, 90
TABLE_SIZE = (320, 110)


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

"""Classes of tissue: finding, naming and colouring them, and their areas and spectra."""

from dataclasses import replace

import numpy as np
from magicgui.widgets import CheckBox, LineEdit, SpinBox
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QColorDialog

from .... import core
from ....core import QhiuError, Result
from ....core.annotations import Labelling
from ....core.findings.measures import Classes, described
from ....core.findings.measures.classes import COLORS
from ....report.tables import Table
from ...controls import Box, Button, Choice, Note, row, set_quietly
from ...jobs import JobBar, Preview
from ...messages import errors_shown, tooltip
from ...plots.base import WAVENUMBER_LABEL, Plot
from ..base import Dock
from ..docks import open_named
from ..table import TableView
from .tool import Tool, offer, required, typed_numbers

EVERYTHING = "all components"
# The spectra lie this share of the highest apart.
STACKING = 0.6


class ClassesTool(Tool):
    title, tip = "Classes", "Sort the pixels of all samples into the same kinds of tissue."

    def __init__(self, dock: Dock, job: JobBar) -> None:
        super().__init__(dock, job)
        self.count_box = SpinBox(value=3, min=2, max=len(COLORS), name="n_classes")
        self.by, self.thresholds = Choice(name="classes_by"), LineEdit(name="thresholds")
        self.thresholds.native.setPlaceholderText("automatic, or such as 0.2 0.5")
        self.threshold_row = row("Thresholds", self.thresholds)
        self.shares = CheckBox(text="Ignore brightness", name="ignore_brightness")
        self.shares.tooltip = tooltip("Use each pixel's shares of its total, not the amounts.")
        self.find_button = Button("Find classes", self.find, main=True)
        self.table, self.class_name = TableView(), LineEdit(name="class_name")
        self.plot = Plot(self.viewer, WAVENUMBER_LABEL, "Mean intensity", name="class spectra")
        self.plot.item.hideAxis("left")
        self.in_sight = CheckBox(text="Show", name="show_classes")
        self.groups_button = Button("To Groups", self.to_groups, "Use the classes as regions in Groups.")
        save = Button(
            "Save table…", lambda: self.save_table(self.classes, "classes"), "Areas and means in each sample."
        )
        self.found = Box(
            self.table,
            row("Name", self.class_name, Button("Colour…", self._ask_color)),
            self.plot,
            Note("To correct a class, paint on the Classes layer."),
            row(self.in_sight, save, self.groups_button),
            stretch=2,
        )
        self.add(
            row(self.count_box, "classes by", self.by, stretch=2),
            self.threshold_row,
            row(self.shares, self.find_button),
        )
        self.add(self.found, stretch=100)
        self.add_stretch()
        self.describing = Preview(dock)
        self.by.changed.connect(self._on_method)
        self.thresholds.changed.connect(self._on_method)
        self.table.chosen.connect(self._show_name)
        self.class_name.native.editingFinished.connect(self._on_name)
        self.in_sight.changed.connect(self._on_shown)
        dock.listen(self.session.layers_changed, self._follow_layer)

    @property
    def classes(self) -> Labelling:
        return required(self.session.require_result().annotations.classes, "Press Find classes first.")

    def find(self) -> None:
        result, count, shares = self.session.require_result(), self.count_box.value, self.shares.value
        component = self.by.index - 1 if self.by.index > 0 else None
        edges = None if component is None else typed_numbers(self.thresholds.value, "Thresholds") or None
        self.measure(
            lambda _: core.classify(result, count, component=component, thresholds=edges, relative=shares),
            lambda found: self.session.annotate(classes=Labelling(found.labels, found.names, found.colors)),
        )

    def rename(self, index: int, name: str) -> None:
        names = list(self.classes.names)
        names[index] = name = name.strip()
        if not name or names.count(name) > 1:
            raise QhiuError(f"A class needs a name of its own, and “{name}” is empty or taken.")
        self.session.annotate(classes=replace(self.classes, names=names))

    def to_groups(self) -> None:
        open_named(self.viewer, "Groups").use_regions(self.session.annotated.show(self.classes))

    def refresh(self, result: Result) -> None:
        offer(self.by, [EVERYTHING, *result.names])
        self._on_method()
        self._follow_layer()
        classes = result.annotations.classes
        self.found.visible = classes is not None
        if classes is not None:
            self.describing.request(
                lambda _: described(result, classes), lambda found: self._show(result, found)
            )

    def _show(self, result: Result, classes: Classes) -> None:
        areas, pixels = classes.areas.sum(axis=0), classes.pixels.sum(axis=0)
        title, sizes = ("area (µm²)", areas) if np.isfinite(areas).all() else ("pixels", pixels)
        shares = 100 * sizes / (sizes.sum() or 1)
        rows: list[list[object]] = [list(cells) for cells in zip(classes.names, sizes, shares, strict=True)]
        self.table.fill(
            Table(["class", title, "%"], rows), min(max(self.table.currentRow(), 0), len(rows) - 1)
        )
        self.plot.keep_only(classes.names)
        step = STACKING * float(np.nan_to_num(classes.spectra).max())
        for line, (name, color) in enumerate(zip(classes.names, classes.colors, strict=True)):
            self.plot.curve(
                name, result.wavenumbers, classes.spectra[line], color, width=1.3, offset=-line * step
            )
            if item := self.table.item(line, 0):
                item.setData(Qt.ItemDataRole.DecorationRole, QColor(color))
        self._show_name()

    def _show_name(self) -> None:
        classes = self.session.require_result().annotations.classes
        if classes and 0 <= self.table.currentRow() < len(classes.names):
            self.class_name.value = classes.names[self.table.currentRow()]

    def _on_name(self) -> None:
        if self.class_name.native.isModified():
            self.class_name.native.setModified(False)
            with errors_shown(self.native):
                self.rename(self.table.currentRow(), self.class_name.value)
            self._show_name()

    def _ask_color(self) -> None:
        colors, line = list(self.classes.colors), self.table.currentRow()
        if (color := QColorDialog.getColor(QColor(colors[line]), self.native)).isValid():
            colors[line] = color.name()
            self.session.annotate(classes=replace(self.classes, colors=colors))

    def _on_method(self) -> None:
        self.threshold_row.visible = self.by.index > 0
        self.count_box.enabled = not (self.by.index > 0 and self.thresholds.value.strip())

    def _on_shown(self, shown: bool) -> None:
        self.session.annotated.show(self.classes, visible=shown)

    def _follow_layer(self) -> None:
        layer = self.session.annotated.classes.layer
        set_quietly(self.in_sight, layer is not None and layer.visible)

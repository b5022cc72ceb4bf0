"""Groups: put the samples in groups, and compare concentrations between groups and regions."""

from dataclasses import replace

from magicgui.widgets import CheckBox
from napari import Viewer
from qtpy.QtWidgets import QTableWidget, QTableWidgetItem

from ... import core, io
from ...core.findings.groups import Comparison
from ...report import tables
from ...report.colors import component_colors
from ..controls import Button, Choice, Note, Section, ask_open_paths, row
from ..messages import NO_RESULT, errors_shown, tooltip, warn
from ..plots.groups import DotsPlot, FoldsPlot
from .docks import dock_button
from .findings_parts import RegionsSection, ReportBar, ResultDock, TableView, export_tables

BY_SAMPLE, BY_GROUP = "Means by sample", "Means by group"
SAMPLES_HEIGHT = 150
LONGEST_TITLE = 36


class GroupsDock(ResultDock):
    title = "Groups"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._control: str | None = None
        self.samples = TableView()
        self.samples.setEditTriggers(QTableWidget.EditTrigger.AllEditTriggers)
        self.samples.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.samples.setFixedHeight(SAMPLES_HEIGHT)
        self.sheet_button = Button(
            "Sample sheet…", self._open_sheet, "Read a table with the columns sample and group."
        )
        self.control = Choice(name="control")
        self.relative = CheckBox(text="Compare shares of the total", name="relative")
        self.relative.tooltip = tooltip(
            "A component's share in its sample is blind to laser power and focus."
        )
        controls = row("Control", self.control, self.sheet_button, stretch=1)
        self.groups_section = Section("Groups", self.samples, controls, self.relative)
        self.regions = RegionsSection(self, "All shapes of one layer are one region, and so is each label.")
        self.view, self.plot_kind = Choice(), Choice(["Plot the samples", "Plot the fold changes"])
        self.table, self.notes = TableView(), Note()
        self.dots, self.folds = (
            DotsPlot(self.viewer, "concentrations"),
            FoldsPlot(self.viewer, "fold changes"),
        )
        self.export_button = Button("CSV…", self.export, "Save the means and the fold changes as tables.")
        self.report = ReportBar(self, dock_button(self.viewer, "Co-localisation"))
        self.add(self.groups_section, self.regions, self.view)
        self.add(self.table, stretch=3)
        self.add(row(self.plot_kind, self.export_button, stretch=0))
        self.add(self.dots, self.folds, stretch=2)
        self.add(self.notes)
        self.add_footer(self.report)
        self.samples.itemChanged.connect(self._on_group)
        self.control.changed.connect(self._on_control)
        self.relative.changed.connect(self.take_result)
        self.regions.regions_changed.connect(self.take_result)
        self.view.changed.connect(self._refresh)
        self.plot_kind.changed.connect(self._refresh)
        self.table.chosen.connect(self._on_row)
        self.listen(self.session.view.changed, self._refresh)
        result = self.session.result
        self.groups_section.heading.value = result is None or not all(one.group for one in result.samples)
        self.take_result()

    @property
    def comparison(self) -> Comparison | None:
        found, result = self.findings.get("comparison"), self.session.result
        return replace(found, components=result.names) if found and result else None

    def export(self) -> None:
        export_tables(self.native, tables.comparison_files(self.comparison) if self.comparison else {})

    def _open_sheet(self) -> None:
        samples = self.session.require_result().samples
        for path in ask_open_paths(self.native, "Open a sample sheet")[:1]:
            sheet = io.read_sample_sheet(path, samples)
            warn(sheet.warnings)
            self.findings.set_groups({one.name: sheet.groups.get(one.name) for one in samples})

    def _on_group(self, item: QTableWidgetItem) -> None:
        self.findings.set_groups({self.session.require_result().samples[item.row()].name: item.text()})

    def _on_control(self, name: str) -> None:
        self._control = name
        self.take_result()

    def _on_row(self, line: int) -> None:
        if self.view.value not in (BY_SAMPLE, BY_GROUP):
            self.session.view.show("component", line)

    def _list_samples(self) -> None:
        samples = self.session.result.samples if self.session.result else []
        self.samples.fill(
            tables.Table(
                ["sample", "group (click to type)"], [[one.name, one.group or ""] for one in samples]
            ),
            self.samples.currentRow(),
        )

    def take_result(self) -> None:
        self._list_samples()
        result = self.session.result
        if result is not None:
            relative = self.relative.value
            control = self._control if self._control in {one.group for one in result.samples} else None

            def take(comparison: Comparison | None) -> None:
                self.findings.keep(result, comparison=comparison)
                self._refresh()

            regions = None
            with errors_shown():
                regions = self.regions.regions()
            self.work.request(
                lambda _: core.compare_groups(result, regions=regions, control=control, relative=relative),
                take,
            )
        self._refresh()

    def _refresh(self) -> None:
        result, comparison = self.session.result, self.comparison
        if result is None or comparison is None:
            self.table.fill(tables.Table([], []))
            self.notes.value = ""
            self._show_plot(self.dots)
            self.dots.clear(NO_RESULT if result is None else "Comparing…")
            return
        names = comparison.group_names
        self.control.offer(names, 0)
        sizes = ", ".join(f"{comparison.groups.count(name)} {name}" for name in names)
        self.groups_section.set_title(
            f"Groups: {sizes[:LONGEST_TITLE]}".replace("&", "&&") if names else "Groups"
        )
        folds = {title: _compact(table) for title, table in tables.fold_tables(comparison).items()}
        views = {
            **folds,
            BY_SAMPLE: tables.samples_table(comparison),
            BY_GROUP: tables.groups_table(comparison),
        }
        # The first comparison comes to the front as soon as there is one.
        same = len(self.view) == len(views)
        self.view.offer(list(views), self.view.index if same else 0)
        title, component, colors = (
            self.view.value,
            self.session.view.component,
            component_colors(result),
        )
        self.table.fill(views[title], component if title in folds else -1)
        contrasts = [one for one in comparison.contrasts if one.title == title]
        self.plot_kind.enabled = bool(contrasts)
        if contrasts and self.plot_kind.index == 1:
            self._show_plot(self.folds)
            self.folds.draw(comparison, contrasts, colors)
        else:
            self._show_plot(self.dots)
            self.dots.draw(comparison, component, colors[component])
        self.notes.value = " ".join([*comparison.notes, *[tables.FOLD_LEGEND] * bool(folds)])

    def _show_plot(self, plot: DotsPlot | FoldsPlot) -> None:
        for one in (self.dots, self.folds):
            one.setVisible(one is plot)


def _compact(table: tables.Table) -> tables.Table:
    """A dock has room for one p, and the adjusted one is the one to go by."""
    return table.without("p")

"""Groups: give the samples groups and subjects, and compare concentrations between groups and regions."""

from dataclasses import replace
from typing import Any

from napari import Viewer
from napari.layers import Layer
from qtpy.QtWidgets import QTableWidget, QTableWidgetItem

from ... import core, io
from ...core import QhiuError, Result
from ...core.findings.groups import Comparison, Contrast
from ...core.words import listed
from ...report import group_tables
from ...report.colors import component_colors
from ...report.tables import Table
from ..controls import Button, Choice, Note, Section, ask_open_paths, row
from ..messages import NO_RESULT, errors_shown, tooltip, warn
from ..plots.base import GREY
from ..plots.groups import DotsPlot, FoldsPlot
from .docks import dock_button
from .regions import RegionsSection
from .reporting import ReportBar, ResultDock, export_tables
from .table import TableView
from .tissue import TissueBar

BY_SAMPLE, BY_GROUP, LIMITS = "Means by sample", "Means by group", "Detection limits"
PAIRING = {"Pair subjects that are in both": None, "Always pair by subject": True, "Never pair": False}
AS_THEY_ARE, SHARES, NO_REGION = "Amounts as they are", "Shares of the total", "–"
MAP = "Map: "
SAMPLES_HEIGHT = 150
LONGEST_TITLE = 36


class GroupsDock(ResultDock):
    title = "Groups"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._control: str | None = None
        self._maps: object = None
        self._problem = ""
        self._measured: Comparison | None = None
        """Of a ratio or band map. The report tells of components, so it is not among the findings."""
        self.samples = TableView()
        self.samples.setEditTriggers(QTableWidget.EditTrigger.AllEditTriggers)
        self.samples.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.samples.setFixedHeight(SAMPLES_HEIGHT)
        self.sheet_button = Button(
            "Sample sheet…", self._open_sheet, "Read a table with the columns sample, group and subject."
        )
        self.control, self.pairing = Choice(name="control"), Choice(list(PAIRING), name="pairing")
        self.pairing.tooltip = tooltip("Pairing compares each subject with itself, as before and after.")
        self.groups_section = Section(
            "Groups",
            Note("Click a cell to type. The maps of one subject, such as a patient, count once in a test."),
            self.samples,
            row("Control", self.control, self.sheet_button, stretch=1),
            self.pairing,
        )
        self.regions = RegionsSection(self, "All shapes of one layer are one region, and so is each label.")
        self.region, self.other_region = (Choice(letters=4, name=name) for name in ("region", "other_region"))
        self.between = row("Compare", self.region, "with", self.other_region)
        self.regions.body.add(self.between)
        self.tissue = TissueBar(self, switch=True)
        self.amounts = Choice([AS_THEY_ARE, SHARES], name="amounts")
        self.amounts.tooltip = tooltip(
            "Shares and ratios are blind to laser power and focus, but move together: when one compound "
            "rises, the shares of all others fall."
        )
        self.view, self.plot_kind = Choice(), Choice(["Plot the subjects", "Plot the fold changes"])
        self.table, self.notes = TableView(), Note()
        self.dots = DotsPlot(self.viewer, "concentrations")
        self.folds = FoldsPlot(self.viewer, "fold changes")
        self.export_button = Button("CSV…", self.export, "Save the means and the fold changes as tables.")
        self.report = ReportBar(self, dock_button(self.viewer, "Co-localisation"))
        self.add(self.groups_section, self.regions, self.tissue, self.amounts, self.view)
        self.add(self.table, stretch=3)
        self.add(row(self.plot_kind, self.export_button, stretch=0))
        self.add(self.dots, self.folds, stretch=2)
        self.add(self.notes)
        self.add_footer(self.report)
        self.samples.itemChanged.connect(self._on_cell)
        self.control.changed.connect(self._on_control)
        for control in (self.pairing, self.amounts, self.tissue.only, self.region, self.other_region):
            control.changed.connect(self.take_result)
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
        if self._measured is not None:
            return self._measured
        found, result = self.findings.get("comparison"), self.session.result
        return replace(found, components=result.names) if found and result else None

    def use_regions(self, layer: Layer) -> None:
        self.regions.heading.value = True
        self.regions.tick([layer])

    def use_measurement(self, name: str) -> None:
        self.amounts.value = MAP + name

    def export(self) -> None:
        export_tables(self.native, group_tables.comparison_files(self.comparison) if self.comparison else {})

    def _open_sheet(self) -> None:
        samples = self.session.require_result().samples
        for path in ask_open_paths(self.native, "Open a sample sheet")[:1]:
            sheet = io.read_sample_sheet(path, samples)
            warn(sheet.warnings)
            self.findings.set_groups(
                {one.name: sheet.groups.get(one.name) for one in samples}, sheet.subjects
            )

    def _on_cell(self, item: QTableWidgetItem) -> None:
        typed = {self.session.require_result().samples[item.row()].name: item.text()}
        self.findings.set_groups(*((typed, {}) if item.column() == 1 else ({}, typed)))

    def _on_control(self, name: str) -> None:
        self._control = name
        self.take_result()

    def _on_row(self, line: int) -> None:
        if self._measured is None and (contrasts := self._contrasts()):
            self.session.view.show("component", contrasts[line].component)

    def _contrasts(self) -> list[Contrast]:
        """Of the comparison that is chosen."""
        comparison = self.comparison
        return [one for one in comparison.contrasts if one.title == self.view.value] if comparison else []

    def take_result(self) -> None:
        result = self.session.result
        rows: list[list[object]] = [
            [one.name, one.group or "", one.subject or ""] for one in (result.samples if result else [])
        ]
        self.samples.fill(Table(["sample", "group", "subject"], rows), self.samples.currentRow())
        self.between.visible, self._problem = False, ""
        self._measured = None
        if result is not None:
            options = self._measure_options(result) | self._region_options()

            def compare(_: object) -> Comparison | str:
                try:
                    return core.compare_groups(result, **options)
                except QhiuError as error:  # the figures of other choices must not stay on show
                    return str(error)

            def take(found: Comparison | str) -> None:
                self._problem = found if isinstance(found, str) else ""
                of_map = isinstance(found, Comparison) and found.measurement is not None
                self._measured = found if of_map and isinstance(found, Comparison) else None
                self.findings.keep(result, comparison=None if self._problem or of_map else found)
                self._refresh()

            self.work.request(compare, take)
        self._refresh()

    def _measure_options(self, result: Result) -> dict[str, Any]:
        maps = {MAP + one.name: one for one in result.annotations.measurements}
        choices, index = (
            [AS_THEY_ARE, SHARES, *(f"Relative to {n}" for n in result.names), *maps],
            self.amounts.index,
        )
        # After a merge or a new run, a component's number may be another's.
        if result.maps is not self._maps or self.amounts.value.startswith(MAP):
            index = choices.index(self.amounts.value) if self.amounts.value in choices else 0
        self._maps = result.maps
        self.amounts.offer(choices, index)
        return {
            "control": self._control if self._control in {one.group for one in result.samples} else None,
            "paired": PAIRING[self.pairing.value],
            "relative": index == 1,
            "relative_to": index - 2 if index > 1 and self.amounts.value not in maps else None,
            "measurement": maps.get(self.amounts.value),
            "tissue": self.tissue.only.value,
        }

    def _region_options(self) -> dict[str, Any]:
        regions = {}
        with errors_shown(self.native):
            regions = self.regions.regions()
        names, pair = [NO_REGION, *regions], []
        for usual, choice in enumerate((self.region, self.other_region), 1):
            # Two regions are compared as soon as there are two.
            kept = len(choice) > 2 and choice.value in names
            choice.offer(names, names.index(choice.value) if kept else usual if len(regions) > 1 else 0)
            pair.append(choice.value)
        self.between.visible = len(regions) > 1
        return {"regions": regions, "between": [tuple(pair)] * (len(set(pair) - {NO_REGION}) == 2)}

    def _refresh(self) -> None:
        result, comparison = self.session.result, self.comparison
        if result is None or comparison is None:
            self.table.fill(Table([], []))
            self.notes.value = ""
            self._show_plot(self.dots)
            self.dots.clear(NO_RESULT if result is None else self._problem or "Comparing…")
            return
        names = comparison.group_names
        self.control.offer(names, 0)
        sizes = ", ".join(f"{comparison.groups.count(name)} {name}" for name in names)
        self.groups_section.set_title(
            f"Groups: {sizes[:LONGEST_TITLE]}".replace("&", "&&") if names else "Groups"
        )
        folds = group_tables.fold_tables(comparison)
        titles = [*folds, BY_SAMPLE, BY_GROUP, LIMITS]
        # The first comparison comes to the front as soon as there is one.
        self.view.offer(titles, self.view.index if len(self.view) == len(titles) else 0)
        title, contrasts = self.view.value, self._contrasts()
        component, colors = self.session.view.component, component_colors(result)
        if comparison.measurement is not None:
            component, colors = 0, [GREY]
        if contrasts:
            # A dock has room for one p, and the adjusted one is the one to go by.
            line = next((line for line, one in enumerate(contrasts) if one.component == component), -1)
            table = folds[title].without(*{"p", "note"} & set(folds[title].header))
            self.table.fill(Table(table.header, [list(map(_brief, cells)) for cells in table.shown()]), line)
        elif title == BY_GROUP:
            self.table.fill(group_tables.by_group(comparison))
        else:
            self.table.fill(group_tables.by_sample(comparison, limits=title == LIMITS))
        about: dict[str, list[str]] = {}
        for one in contrasts:
            about.setdefault(one.note, []).append(comparison.components[one.component])
        notes = [f"{listed(which)}: {note}." for note, which in about.items() if note]
        self.plot_kind.enabled = bool(contrasts)
        if contrasts and self.plot_kind.index == 1:
            self._show_plot(self.folds)
            self.folds.draw(comparison, contrasts, colors)
        else:
            self._show_plot(self.dots)
            self.dots.draw(comparison, component, colors[component])
            if any(name.startswith("not detected") for name in self.dots.series):
                notes.append(group_tables.HOLLOW_LEGEND)
        notes.append(" ".join([*comparison.notes, *[group_tables.FOLD_LEGEND] * bool(folds)]))
        self.notes.value = "\n".join(notes)

    def _show_plot(self, plot: DotsPlot | FoldsPlot) -> None:
        for one in (self.dots, self.folds):
            one.setVisible(one is plot)


def _brief(cell: str) -> object:
    """In words, a bound would push the p out of sight."""
    return cell.replace("at least ", "≥").replace("at most ", "≤")

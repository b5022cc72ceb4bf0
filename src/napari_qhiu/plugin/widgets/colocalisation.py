"""Co-localisation: the correlation of every two components' maps, and the density of a chosen pair."""

from dataclasses import replace

import numpy as np
from napari import Viewer

from ... import core
from ...core import Result
from ...core.findings.groups import COLOCALISATION_DEFINITION, Colocalisation, PairDensity
from ...report import tables
from ..controls import Button, Choice, Note, row
from ..messages import NO_RESULT, errors_shown, tooltip
from ..plots.groups import DensityPlot, MatrixPlot
from .regions import RegionsSection
from .reporting import ReportBar, ResultDock, export_tables
from .tissue import TissueBar

Found = tuple[Colocalisation, PairDensity]


class ColocalisationDock(ResultDock):
    title = "Co-localisation"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._groups: list[str | None] = [None]
        self._pair: tuple[int, int] | None = None
        self._maps: object = None
        self.scope = Choice(name="scope")
        self.first, self.second = (Choice(letters=4, name=name) for name in ("first", "second"))
        self.regions = RegionsSection(self, "Only the pixels inside the ticked layers' regions count.")
        self.matrix, self.density = (
            MatrixPlot(self.viewer, "colocalisation"),
            DensityPlot(self.viewer, "density"),
        )
        self.matrix.view.setToolTip(tooltip(f"Click a cell to see that pair. {COLOCALISATION_DEFINITION}"))
        self.summary = Note()
        self.overlay_button = Button(
            "Overlay", self.overlay, "Show these two components together on the samples."
        )
        self.report = ReportBar(
            self, Button("CSV…", self.export, "Save the correlations and the density as tables.")
        )
        self.tissue = TissueBar(self, switch=True)
        self.add(row(self.regions, self.scope, stretch=0), self.tissue)
        self.add(self.matrix, stretch=1)
        self.pair_row = row()
        self.pair_row.add(self.first, self.second, stretch=1)
        self.pair_row.add(self.overlay_button)
        self.add(self.pair_row, self.summary)
        self.add(self.density, stretch=1)
        self.add_footer(self.report)
        self.scope.changed.connect(self._measure)
        self.tissue.only.changed.connect(self._measure)
        self.regions.regions_changed.connect(self._measure)
        for choice in (self.first, self.second):
            choice.changed.connect(self._on_choice)
        self.matrix.clicked.connect(self._on_click)
        self.take_result()

    @property
    def found(self) -> Found | None:
        matrix, result = self.findings.get("colocalisation"), self.session.result
        return (
            (replace(matrix, components=result.names), self.findings.get("density"))
            if matrix and result
            else None
        )

    def choose(self, first: int, second: int) -> None:
        self._pair = first, second
        self._measure()

    def overlay(self) -> None:
        pair = self.first.index, self.second.index
        self.session.view.include(
            [index in pair for index in range(len(self.session.require_result().names))]
        )
        self.session.view.show("overlay")

    def export(self) -> None:
        export_tables(self.native, tables.colocalisation_files(*self.found) if self.found else {})

    def _on_choice(self) -> None:
        self.choose(self.first.index, self.second.index)

    def _on_click(self, x: float, y: float) -> None:
        if self.found:
            first, second = np.clip([round(x), round(y)], 0, len(self.first) - 1)
            self.choose(int(first), int(second))

    def take_result(self) -> None:
        samples = self.session.result.samples if self.session.result else []
        group = self._groups[max(self.scope.index, 0)]
        self._groups = [None, *dict.fromkeys(one.group for one in samples if one.group)]
        self.scope.offer(
            [name or "All samples" for name in self._groups],
            self._groups.index(group) if group in self._groups else 0,
        )
        # A pair outlives a new group or a stroke of the brush, but not other maps.
        maps = self.session.result and self.session.result.maps
        if maps is not self._maps:
            self._pair, self._maps = self.found[1].pair if self.found else None, maps
        self._measure()
        self._refresh()

    def _measure(self) -> None:
        result, group, pair = self.session.result, self._groups[self.scope.index], self._pair
        if result is None:
            return
        region, tissue = None, self.tissue.only.value
        with errors_shown(self.native):
            if drawn := self.regions.regions():
                region = [np.any(masks, axis=0) for masks in zip(*drawn.values(), strict=True)]

        def measure(_: object) -> Found:
            matrix = core.colocalise(result, group=group, region=region, tissue=tissue)
            return matrix, core.pair_density(
                result, *(pair or _tissue_pair(matrix, result)), group=group, region=region, tissue=tissue
            )

        def take(found: Found) -> None:
            self.findings.keep(result, colocalisation=found[0], density=found[1])
            self._refresh()

        self.work.request(measure, take)

    def _refresh(self) -> None:
        found = self.found
        for widget in (self.pair_row.native, self.density):
            widget.setVisible(found is not None)
        if found is None:
            self.summary.value = ""
            self.matrix.clear(NO_RESULT if self.session.result is None else "Measuring…")
            return
        matrix, density = found
        for choice, index in zip((self.first, self.second), density.pair, strict=True):
            choice.offer(matrix.components, index)
        self.summary.value = tables.pair_summary(matrix, density.pair)
        self.matrix.draw(matrix, density.pair)
        self.density.draw(matrix, density)


def _tissue_pair(found: Colocalisation, result: Result) -> tuple[int, int]:
    """Return the strongest pair, but not with wax or glass."""
    out = np.isin(range(len(result.names)), result.not_tissue)
    return replace(found, matrix=np.where(out | out[:, None], np.nan, found.matrix)).strongest_pair()

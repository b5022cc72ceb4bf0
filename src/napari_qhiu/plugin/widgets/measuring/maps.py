"""Ratio maps and band maps."""

from dataclasses import replace
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, LineEdit

from .... import core
from ....core import Cube, Measurement, QhiuError, Result
from ....core.progress import Progress
from ....report.measure_tables import measurement_table
from ....report.tables import Table
from ... import stages
from ...controls import Box, Button, Choice, Note, row
from ...jobs import JobBar, Preview
from ...layers.cubes import raw_cubes
from ...layers.showing import result_cube, showing
from ...layers.tags import tagged
from ...messages import tooltip
from ..base import Dock
from ..docks import open_named
from ..table import TableView
from .tool import Tool, offer, required, typed_numbers

COMPONENTS = "Ratio of two components"
BANDS = {"Band area": "area", "Ratio of two bands": "ratio", "Peak position": "position"}
CORRECTED, FIT, RAW = "corrected data", "fit", "raw data"
SMOOTH = (
    "These data are denoised, so few pixels are hidden: the raw data show where the band is really clear."
)


class MapsTool(Tool):
    title, tip = "Maps", "Map a ratio of two components, or a band's area, ratio or position."

    def __init__(self, dock: Dock, job: JobBar) -> None:
        super().__init__(dock, job)
        self.kind = Choice([COMPONENTS, *BANDS], name="map_kind")
        self.above, self.below = Choice(name="numerator", letters=6), Choice(name="denominator", letters=6)
        self.limits = [LineEdit(name=name) for name in ("band_from", "band_to", "over_from", "over_to")]
        self.baseline = CheckBox(text="Above baseline", value=True, name="above_baseline")
        self.baseline.tooltip = tooltip("Subtract the straight line between the band's ends.")
        self.source = Choice(name="band_source")
        self.pair = row(self.above, "over", self.below)
        self.over = row("over", self.limits[2], "to", self.limits[3], "cm⁻¹")
        self.source_row = row("in the", self.source, stretch=1)
        self.band = Box(
            row("From", self.limits[0], "to", self.limits[1], "cm⁻¹"),
            self.over,
            row(self.baseline, self.source_row),
            Note("Type the limits, or drag across the plot in Spectra."),
        )
        self.make_button = Button("Make map", self.make, main=True)
        self.made, self.about, self.table = Choice(name="measurement"), Note(), TableView()
        self.groups_button = Button("To Groups", self.to_groups, "Test this map between groups and regions.")
        self.kept = Box(
            row(self.made, Button("Show", self._show), Button("Remove", self.remove_map), stretch=0),
            self.about,
            self.table,
            row(
                Button("Save table…", lambda: self.save_table(self.chosen, "measurement")), self.groups_button
            ),
            stretch=2,
        )
        self.add(self.kind, self.pair, self.band, self.make_button)
        self.add(self.kept, stretch=100)
        self.add_stretch()
        self.tabling = Preview(dock)
        self.kind.changed.connect(self._on_kind)
        self.made.changed.connect(self._show)
        self.kept.visible = self.source_row.visible = False
        self.kind.index = int(self.session.result is None)
        self._on_kind()

    @property
    def chosen(self) -> Measurement:
        made = self.session.require_result().annotations.measurements
        return required(next((one for one in made if one.name == self.made.value), None), "Make a map first.")

    def make(self) -> None:
        if self.kind.value == COMPONENTS:
            result, pair = self.session.require_result(), (self.above.index, self.below.index)
            self.measure(lambda _: core.ratio_map(result, *pair), self._keep)
        elif self.session.result is None:
            self._preview()
        else:
            self._make_band(self.session.result)

    def preview(self, low: float, high: float) -> None:
        """Map a band of the spectra that are on show, without keeping it."""
        if self.kind.value not in ("Band area", "Peak position"):
            self.kind.value = "Band area"
        self.limits[0].value, self.limits[1].value = f"{low:.0f}", f"{high:.0f}"
        self._preview()

    def remove_map(self) -> None:
        gone, made = self.chosen, self.session.require_result().annotations.measurements
        self.session.annotate(measurements=tuple(one for one in made if one is not gone))
        self.session.view.show("component")

    def to_groups(self) -> None:
        open_named(self.viewer, "Groups").use_measurement(self.chosen.name)

    def refresh(self, result: Result) -> None:
        offer(self.above, result.names)
        offer(self.below, result.names, 1)
        offer(self.source, [CORRECTED if result.fitted else FIT, RAW])
        offer(self.made, [one.name for one in result.annotations.measurements])
        self.source_row.visible, self.kept.visible = True, bool(result.annotations.measurements)
        if result.annotations.measurements:
            chosen, plain = self.chosen, replace(result, annotations=core.Annotations())
            self.about.value = chosen.description
            self.tabling.request(lambda _: measurement_table(plain, chosen), self._fill)

    def _fill(self, table: Table) -> None:
        columns = [table.header.index(name) for name in ("Sample", "Mean", "Median", "Hidden pixels")]
        picked = ([cells[column] for column in columns] for cells in table.rows)
        # Peaks differ in their fifth digit.
        rows: list[list[object]] = [
            [f"{one:.5g}" if isinstance(one, float) and np.isfinite(one) else one for one in cells]
            for cells in picked
        ]
        self.table.fill(Table(["sample", "mean", "median", "hidden"], rows))

    def _options(self) -> dict[str, Any]:
        kind = BANDS[self.kind.value]
        typed = [
            typed_numbers(box.value, "A band's limits") for box in self.limits[: 4 if kind == "ratio" else 2]
        ]
        if any(len(numbers) != 1 for numbers in typed):
            raise QhiuError("Type one wavenumber in each box, such as 1420 and 1480.")
        ends = tuple(numbers[0] for numbers in typed)
        return {"band": ends[:2], "kind": kind, "over": ends[2:] or None, "baseline": self.baseline.value}

    def _preview(self) -> None:
        options, samples = self._options(), showing(self.viewer, self.session.result)
        if not samples:
            raise QhiuError("There are no spectra on the canvas. Open a Raman map, or show a hidden one.")
        self.uncover()
        if self.session.result is not None:
            self.source.index = int(bool(tagged([one.layer for one in samples], "raw")))
        self.measure(
            lambda progress: core.band_map([one.cube for one in samples], **options, progress=progress),
            lambda found: stages.show_band_images(
                self.session, found.maps, [one.layer for one in samples], found.name
            ),
        )

    def _make_band(self, result: Result) -> None:
        options, source = self._options(), self.source.value
        cubes = (
            self._raw(result) if source == RAW else [result_cube(result, k) for k in range(len(result.maps))]
        )

        def work(progress: Progress) -> Measurement:
            found = core.band_map(cubes, **options, progress=progress)
            for image, maps in zip(found.maps, result.maps, strict=True):
                image[np.isnan(maps[..., 0])] = np.nan
            name = found.name + f" ({source})" * (source != CORRECTED)
            caution = f" {SMOOTH}" * (source != RAW and options["kind"] != "area")
            return replace(found, name=name, description=f"From the {source}. {found.description}{caution}")

        self.measure(work, self._keep)

    def _raw(self, result: Result) -> list[Cube]:
        raw, cubes = raw_cubes(self.viewer), []
        for site, sample, maps in zip(self.session.view.sites, result.samples, result.maps, strict=True):
            cube = raw.get(site)
            if cube is None or cube.shape[:2] != maps.shape[:2]:
                raise QhiuError(
                    f"The raw data of {sample.name} are not open. Open them, or choose other data."
                )
            cubes.append(cube)
        return cubes

    def _keep(self, found: Measurement) -> None:
        made = {one.name: one for one in (*self.session.require_result().annotations.measurements, found)}
        stages.remove(self.session, "band")
        self.uncover()
        self.made.offer(list(made), list(made).index(found.name))
        self.session.annotate(measurements=tuple(made.values()))

    def _show(self) -> None:
        self.uncover()
        self.session.annotated.show(self.chosen)
        self.refresh(self.session.require_result())

    def _on_kind(self) -> None:
        kind = BANDS.get(self.kind.value)
        self.pair.visible, self.band.visible, self.over.visible = (
            kind is None,
            kind is not None,
            kind == "ratio",
        )

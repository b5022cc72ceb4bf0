"""Spectra: the pixel under the cursor, pinned pixels, and the mean and spread of regions."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from magicgui.widgets import CheckBox
from napari import Viewer
from napari.layers import Labels, Layer
from qtpy.QtCore import Qt

from ...core import Result
from ...report.colors import component_colors
from .. import measure
from ..controls import Button, Note, row
from ..jobs import JobBar, Preview
from ..layers.completion import adopt_described, is_ready
from ..layers.cubes import cube_layers
from ..layers.geometry import is_upright
from ..layers.pointer import Clicks, Mark, pixel_at, show_marks
from ..layers.regions import drawings, drawn_regions
from ..layers.showing import Showing, showing
from ..messages import errors_shown, tooltip
from ..plots.base import GREY
from ..plots.spectra import Curve, SpectraPlot
from .bands import BandTools
from .base import Dock
from .choices import RegionChoice
from .question import ask_about

PINS_NAME = "Pinned pixels"
HINT = "Move the cursor over a map."
PIN_COLORS = ("#f577fc", "#46aff5", "#85b631", "#f58c7e", "#939afc", "#62b68c", "#cba17e")
# Painting fires many events, so regions are measured once it has paused for this many ms.
SETTLE = 150


@dataclass(frozen=True, eq=False)
class Pin:
    sample: Showing
    mark: Mark

    @property
    def name(self) -> str:
        return f"{self.sample.layer.name} ({self.mark.y}, {self.mark.x})"

    def curve(self) -> Curve:
        cube, mark = self.sample.cube, self.mark
        return Curve(self.name, cube.axis, measure.pixel_spectrum(cube, mark.y, mark.x), mark.color)


class SpectraDock(Dock):
    title = "Spectra"
    area = Qt.DockWidgetArea.BottomDockWidgetArea

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.showing: list[Showing] = []
        self.pins: list[Pin] = []
        self._hovered: tuple[int, int, int] | None = None
        self.plot = SpectraPlot(self.viewer)
        self.where = Note(" ")  # an empty note would give up its room
        self.where.native.setWordWrap(False)
        self.bands = BandTools(self, self.plot)
        self.regions = RegionChoice(self, "No regions", name="regions")
        self.regions.tooltip = tooltip("Show the mean and standard deviation of each shape or label.")
        self.every = CheckBox(text="All", name="all_regions")
        self.every.tooltip = tooltip("Show all drawn regions, each in its colour.")
        self.complete_button = Button("Give wavenumbers…", self._ask_missing)
        self.clear_button = Button("Clear", self.clear_marks, "Remove the pins and the band image.")
        draw = Button("Draw", self.regions.draw, "Draw regions on the samples with a lasso.")
        name = Button(
            "New…", self.regions.draw_new, "Name a further region, and draw it in a colour of its own."
        )
        self.job, self.reading, self.pinning = JobBar(self), Preview(self), Preview(self)
        self.add(
            row(
                self.where,
                self.complete_button,
                self.regions,
                self.every,
                draw,
                name,
                self.clear_button,
                stretch=0,
            )
        )
        self.add(row(self.plot, self.plot.key_area, stretch=0), stretch=1)
        self.add_footer(self.job)
        self._settle = self.timer(self._measure_regions)
        for control in (self.regions, self.every):
            control.changed.connect(self._watch_regions)
        self.listen(self.viewer.cursor.events.position, self._on_cursor)
        self.listen(self.session.layers_changed, self._on_layers)
        self.listen(self.session.result_changed, self._on_layers)
        self.listen(Clicks(self.viewer), self.pin)
        self._on_layers()

    def pin(self, position: Sequence[float]) -> None:
        """Pin the pixel at a world position, or unpin it."""
        found = pixel_at([sample.frame for sample in self.showing], position)
        if found is None or not self.in_front:
            return
        sample, used = self.showing[found[0]], [pin.mark.color for pin in self.pins]
        pin = Pin(sample, Mark(sample.layer, *found[1:], min(PIN_COLORS, key=used.count)))
        others = [other for other in self.pins if other.name != pin.name]
        self._set_pins(others if len(others) < len(self.pins) else [*others, pin])

    def clear_marks(self) -> None:
        self._set_pins([])
        self.bands.drop_images()

    def leave(self) -> None:
        show_marks(self.viewer, PINS_NAME, [])

    def _on_layers(self) -> None:
        adopt_described(self.viewer)
        self.showing, self._hovered = showing(self.viewer, self.session.result), None
        self.complete_button.visible = not all(map(is_ready, cube_layers(self.viewer)))
        self.bands.follow(self.showing[-1] if self.showing else None)
        self._set_pins([pin for pin in self.pins if pin.sample.is_current(self.viewer, self.session.result)])
        self._watch_regions()
        self.reading.cancel()
        self.plot.show_group("cursor", [])
        self.where.value = " "
        if not self.plot.series:
            self.plot.say(HINT if self.showing else "Open a Raman map to see its spectra.")
        self._on_cursor()

    def _on_cursor(self) -> None:
        found = pixel_at([sample.frame for sample in self.showing], self.viewer.cursor.position)
        if found is None or found == self._hovered or not self.in_front or not is_upright(self.viewer):
            return
        self._hovered, sample, result = found, self.showing[found[0]], self.session.result
        self.bands.follow(sample)
        self.reading.request(
            lambda _: _pixel_curves(sample, result, *found[1:]),
            lambda curves: self._show_pixel(sample, *found[1:], curves),
        )

    def _show_pixel(self, sample: Showing, y: int, x: int, curves: list[Curve]) -> None:
        self.plot.show_group("cursor", curves)
        state = "" if np.isfinite(curves[0].values).any() else ": empty or masked"
        if sample.raw is not None:
            state += " (reopened: the data are not denoised)"
        elif curves[0].name == "Fit":
            state += " (fit only: the data are not open)"
        self.where.value = f"{sample.layer.name}, row {y}, column {x}{state}"

    def _set_pins(self, pins: list[Pin]) -> None:
        self.pins = pins
        show_marks(self.viewer, PINS_NAME, [pin.mark for pin in pins])
        if [pin.name for pin in pins] != [
            curve.name for curve in self.plot.groups["pins"]
        ] or self.pinning.busy:
            self.pinning.request(
                lambda _: [pin.curve() for pin in pins], lambda curves: self.plot.show_group("pins", curves)
            )

    def _region_layers(self) -> list[Layer]:
        chosen = [] if self.regions.value is None else [self.regions.value]
        return list(dict.fromkeys(chosen + drawings(self.viewer) * self.every.value))

    def _watch_regions(self) -> None:
        for layer in self._region_layers():
            self.listen(layer.events.data, self._on_drawing)
            if isinstance(layer, Labels):
                # Undo and redo say nothing but this.
                self.listen(layer.events.set_data, self._on_drawing)
                self.listen(layer.events.paint, self._on_drawing)
        self._on_drawing()

    def _on_drawing(self) -> None:
        if self._region_layers() or self.plot.groups["regions"]:
            self._settle.start(SETTLE)

    def _measure_regions(self) -> None:
        self.job.cancel()
        cubes, regions = [sample.cube for sample in self.showing], []
        with errors_shown(self.native):
            for layer in self._region_layers():
                regions += drawn_regions(layer, [sample.layer for sample in self.showing], self.viewer)
        self.job.start(lambda progress: measure.region_spectra(cubes, regions, progress), self._show_regions)

    def _show_regions(self, found: list[measure.RegionSpectrum]) -> None:
        colors = [one.color for one in found]
        # The parts of a single region are told apart by other colours than its own.
        inks = cycle(reversed(PIN_COLORS)) if len(set(colors)) == 1 < len(colors) else colors
        curves = [
            Curve(
                one.mean.name,
                one.mean.wavenumbers,
                one.mean.intensity,
                ink,
                one.spread,
                remark=f" ({one.pixels} px)",
            )
            for one, ink in zip(found, inks, strict=False)
        ]
        self.plot.show_group("regions", curves)

    def _ask_missing(self) -> None:
        ask_about(
            self.native, self.session, [layer for layer in cube_layers(self.viewer) if not is_ready(layer)]
        )


def _pixel_curves(sample: Showing, result: Result | None, y: int, x: int) -> list[Curve]:
    axis = sample.cube.axis
    if sample.sample is None or result is None:
        return [Curve("Cursor", axis, measure.pixel_spectrum(sample.cube, y, x))]
    data, fit, shares = measure.pixel_parts(result, sample.sample, y, x, sample.raw)
    curves = [Curve("Fit", axis, fit)]
    if data is not None:
        residual = Curve("Residual", axis, data - fit, GREY, dashed=True, remark=" (dashed)")
        curves = [Curve("Data", axis, data, GREY), *curves, residual]
    amounts = result.maps[sample.sample][y, x]
    for name, share, color, amount in zip(
        result.names, shares, component_colors(result), amounts, strict=True
    ):
        distinct = f"{name} (component)" if name in ("Data", "Fit", "Residual") else name
        curves.append(
            Curve(distinct, axis, share, color, remark=f": {amount:.2f}" if np.isfinite(amount) else "")
        )
    return curves

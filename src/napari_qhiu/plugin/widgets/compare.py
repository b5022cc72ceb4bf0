"""Compare: what the samples show side by side, on what scale, and their mean concentrations."""

from functools import partial

from magicgui.widgets import CheckBox, LineEdit
from napari import Viewer
from qtpy.QtCore import Qt

from ...core import QhiuError
from ...report.colors import component_colors
from ...report.tissue import cover
from ..controls import Box, Button, Choice, MenuButton, Note, ask_save_path, row, set_quietly
from ..layers.cubes import cube_layers
from ..layers.kept import keep_as_layers
from ..layers.result_view import Mode
from ..layers.tags import CUBE_ROLES, on_show
from ..messages import NO_RESULT, errors_shown, spike_count, tell, tooltip
from ..plots.means import MeansPlot
from .base import Dock
from .choices import TickList
from .docks import dock_button
from .finder import DataFinder

MODES: dict[Mode, tuple[str, str]] = {
    "component": ("Map", "One component's concentration, on one scale for all samples."),
    "overlay": ("Overlay", "The ticked components, each in its colour and on its own scale."),
    "residual": ("Residual", "What the fit leaves unexplained. Structure here hints at a missing component."),
    "spikes": ("Spikes", "How many values of each pixel were repaired as cosmic rays."),
    "data": ("Data", "The spectra that the maps came from, at the band under the slider."),
}
ALL = -1
# Beyond this, the single precision of the graphics card overflows.
LARGEST_LIMIT = 1e30
COLORMAPS = ("viridis", "magma", "gray")


class CompareDock(Dock):
    title = "Compare"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.view = self.session.view
        self._sites: object = None
        self.modes = {
            mode: Button(text, partial(self.view.show, mode), tip) for mode, (text, tip) in MODES.items()
        }
        for button in self.modes.values():
            button.native.setCheckable(True)
        self.note = Note()
        self.component = Choice(name="component")
        self.previous_button = Button("◀", partial(self.step, -1), "The previous component.")
        self.next_button = Button("▶", partial(self.step, 1), "The next component.")
        self.stepper = row(self.previous_button, self.component, self.next_button, stretch=1)
        self.included = TickList()
        self.low, self.high = LineEdit(), LineEdit()
        auto = Button(
            "Auto", partial(self.view.set_scale, None), "From zero to just below the brightest pixels."
        )
        self.colormap = Choice(name="colormap")
        self.scale_rows = Box(
            row("Scale", self.low, "to", self.high, auto), row("Colours", self.colormap, stretch=1)
        )
        self.plot = MeansPlot(self.viewer)
        self.plot_note, self._bare = Note(), False
        self.tissue_only = CheckBox(text="Tissue only", value=True, name="tissue_only")
        self.tissue_only.tooltip = tooltip(
            "As in Groups. Untick for the means of whole fields, which have intervals."
        )
        self.side_by_side = CheckBox(text="Side by side", name="side_by_side")
        self.side_by_side.tooltip = tooltip("Untick to put every sample at its position on the stage.")
        self.mode_row = row(*self.modes.values(), spacing=2)
        self.sample, self.finder = Choice(name="sample"), DataFinder(self)
        self.sample.tooltip = tooltip("Bring one sample into view. Type any part of its name to find it.")
        self.sample.native.setEditable(True)
        self.sample.native.setInsertPolicy(self.sample.native.InsertPolicy.NoInsert)
        search = self.sample.native.completer()
        search.setFilterMode(Qt.MatchFlag.MatchContains)
        search.setCompletionMode(search.CompletionMode.PopupCompletion)
        self.keep_button = MenuButton(
            "Keep as layers",
            {
                "This map, in one layer": partial(self.keep, every=False, apart=False),
                "This map, a layer for each sample": partial(self.keep, every=False, apart=True),
                "Every component, a layer each": partial(self.keep, every=True, apart=False),
            },
            "Copy the maps of the sample in view, or of all, to plain layers that keep their pixel size.",
        )
        self.sample_row = row("Go to", self.sample, self.keep_button, stretch=1)
        self.add(self.finder, self.mode_row, self.note, self.stepper, self.scale_rows, self.sample_row)
        self.add(self.tissue_only)
        self.add(self.included, self.plot, stretch=100)
        self.add(self.plot_note)
        self.body.add_stretch()
        fit = Button("Fit", self.fit, "Bring all samples into view, with y and x on the canvas.")
        further = (
            dock_button(self.viewer, name) for name in ("Spectra", "Measure", "Groups", "Co-localisation")
        )
        picture = Button("Image…", self._save_picture, "Save the canvas as a PNG image.")
        self.add_footer(row(self.side_by_side, fit, picture, stretch=0), row(*further, spacing=2))
        self.component.changed.connect(self._on_component)
        self.included.itemChanged.connect(self._on_tick)
        self.low.native.editingFinished.connect(self._on_scale)
        self.high.native.editingFinished.connect(self._on_scale)
        self.colormap.changed.connect(self._on_colormap)
        self.side_by_side.changed.connect(self._on_arrangement)
        self.tissue_only.changed.connect(self._refresh)
        self.plot.restyled.connect(self._refresh)
        self.sample.changed.connect(self._go_to)
        self.listen(self.view.changed, self._refresh)
        self.listen(self.session.result_changed, self._on_result)
        self._on_result()

    def step(self, by: int) -> None:
        self.view.show("component", (self.view.component + by) % len(self.session.require_result().names))

    def fit(self) -> None:
        dims = self.viewer.dims
        dims.ndisplay, dims.order = 2, tuple(range(dims.ndim))
        set_quietly(self.sample, ALL)
        self._go_to()

    def keep(self, *, every: bool, apart: bool) -> None:
        result, view = self.session.require_result(), self.view
        key = view.component if view.painted == "component" else view.painted
        samples = [self.sample.value] if self.sample.value != ALL else view.order if apart else None
        keep_as_layers(view, range(len(result.names)) if every else [key], samples)

    def _go_to(self) -> None:
        self.sample.native.lineEdit().setCursorPosition(0)
        self.session.go_to(None if self.sample.value == ALL else self.view.sites[self.sample.value])

    def _on_result(self) -> None:
        samples = self.session.result.samples if self.session.result else []
        order = [ALL, *(self.view.order if samples else ())]
        names = [f"{one.name} ({one.group})" if one.group else one.name for one in samples]
        chosen = order.index(self.sample.value) if self._sites is self.view.sites else 0
        self._sites = self.view.sites
        self._bare = bool(samples and cover(self.session.require_result()).min() < 1)
        self.sample.offer(["All samples", *(names[index] for index in order[1:])], chosen, order)
        self._refresh()

    def _refresh(self) -> None:
        result, view = self.session.result, self.view
        mode = None if result is None else view.mode
        set_quietly(self.side_by_side, self.session.side_by_side)
        self.mode_row.visible = self.sample_row.visible = result is not None
        self.included.setVisible(mode == "overlay")
        self.scale_rows.visible = mode in ("component", "residual", "spikes")
        self.plot.setVisible(mode == "component")
        self.tissue_only.visible = mode == "component" and self._bare
        for part in (self.stepper, self.plot_note):
            part.visible = mode == "component"
        if result is None:
            self.note.value = NO_RESULT
            return
        for name, button in self.modes.items():
            button.value = name == mode
        self.modes["spikes"].visible = result.spike_maps is not None
        count = f" {spike_count(result.spike_maps or [])}" if mode == "spikes" else ""
        self.note.value = MODES[view.mode][1] + count
        if mode == "data" and not on_show(self.viewer, "stack", *CUBE_ROLES):
            self.note.value = "" if cube_layers(self.viewer) else "The data of these samples are not open."
        if mode == "overlay":
            self.included.offer(result.names, view.included)
            self.included.setMaximumHeight(len(result.names) * (self.included.sizeHintForRow(0) + 3) + 8)
            self.included.paint(component_colors(result))
        elif mode != "data":
            self._show_scale()
        if mode == "component":
            self.component.offer(result.names, view.component)
            self.plot.draw(result, view.component, view.order, tissue=self._bare and self.tissue_only.value)
            self.plot_note.value = (
                f"The lines are {result.trust.level:.0%} intervals for another field of the same tissue. "
                "They leave out any bias of the fit, and variation between individuals."
                if self.plot.intervals.isVisible() and result.trust
                else ""
            )

    def _show_scale(self) -> None:
        for box, limit in zip((self.low, self.high), self.view.scale(), strict=True):
            box.value = f"{limit:.4g}"
        names = list(dict.fromkeys([*COLORMAPS, *filter(None, [self.view.colormap])]))
        self.colormap.offer(
            ["automatic", *names], 1 + names.index(self.view.colormap) if self.view.colormap else 0
        )

    def _on_component(self) -> None:
        self.view.show("component", self.component.index)

    def _on_tick(self) -> None:
        self.view.include(self.included.ticks)

    def _on_colormap(self) -> None:
        self.view.use_colormap(self.colormap.value if self.colormap.index else None)

    def _on_arrangement(self, side_by_side: bool) -> None:
        self.session.arrange(side_by_side)

    def _on_scale(self) -> None:
        if not (self.low.native.isModified() or self.high.native.isModified()):
            return
        typed = (self.low.value, self.high.value)
        self._show_scale()
        with errors_shown(self.native):
            self.view.set_scale(_limits(*typed))

    def _save_picture(self) -> None:
        if path := ask_save_path(self.native, "Save the canvas", "comparison.png", "*.png"):
            self.viewer.screenshot(str(path), flash=False)
            tell(f"Saved {path}")


def _limits(low: str, high: str) -> tuple[float, float]:
    problem = QhiuError(f"A scale runs from a number to a larger one, not from “{low}” to “{high}”.")
    try:
        limits = float(low.replace(",", ".")), float(high.replace(",", "."))
    except ValueError as error:
        raise problem from error
    if not -LARGEST_LIMIT < limits[0] < limits[1] < LARGEST_LIMIT:
        raise problem
    return limits

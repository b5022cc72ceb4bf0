"""What the docks of one viewer share: the settings, the ticked samples, the known spectra and the result."""

import weakref
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari import Viewer
from napari.layers import Layer
from psygnal import Signal

from ..core import Cube, Result, Settings, Spectrum
from ..report.colors import component_colors
from .edits import Edit
from .history import History
from .layers import state
from .layers.annotated import AnnotationLayers
from .layers.canvas import CanvasKeeper
from .layers.cubes import cube_layers
from .layers.files import restore_layers
from .layers.pictures import find_sites
from .layers.regions import Region, drawn_regions
from .layers.result_view import ResultView
from .layers.tags import Place, places, tag_of, tagged
from .layers.tissue import TissueLayer
from .messages import warn
from .naming import named_like
from .pairs import hand_picked, same_svd
from .timing import Turns, one_shot

LAYER_EVENTS = ("visible", "data", "scale", "translate", "rotate", "affine", "units")

_sessions: dict[int, "Session"] = {}


def session_for(viewer: Viewer) -> "Session":
    # napari hands widgets a proxy, which is slow and wraps every layer in another.
    viewer = getattr(viewer, "__wrapped__", viewer)
    if id(viewer) not in _sessions:
        _sessions[id(viewer)] = Session(viewer)
        weakref.finalize(viewer, _sessions.pop, id(viewer), None)
    return _sessions[id(viewer)]


class Session:
    result_changed = Signal()
    """There is a new result, or the present one was amended."""
    settings_changed = Signal()
    known_changed = Signal()
    input_changed = Signal()
    """Other raw samples are ticked, or the mask is another or was drawn on."""
    layers_changed = Signal()
    """Layers were added, removed, renamed, completed or ticked. Many changes give one signal."""

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = weakref.ref(viewer)
        self.view = ResultView(viewer)
        self.canvas = CanvasKeeper(self.view)
        self.tissue = TissueLayer(self.view, self.amend)
        self.annotated = AnnotationLayers(self.view, self.annotate)
        self.turns, self._timer = Turns(viewer), one_shot(self.tidy)
        self.reset()
        for event in ("inserted", "removed", "renamed", "reordered"):
            getattr(viewer.layers.events, event).connect(self.tidy_soon)
        for event in (viewer.events.theme, viewer.canvas.grid.events.enabled):
            event.connect(self.tidy_soon)
        for event in (viewer.dims.events.order, viewer.dims.events.ndisplay):
            event.connect(self.tidy_soon)
        self.layers_changed.connect(self._check_input)
        self.tidy_soon()

    def reset(self) -> None:
        self.settings = Settings()
        self.known: list[Spectrum] = []
        self.history = History()
        self.edits: list[Edit] = []
        """What was done to the present result, for Undo."""
        self.unticked: weakref.WeakSet[Layer] = weakref.WeakSet()
        self.mask: tuple[Layer, bool] | None = None
        """A Shapes or Labels layer, and whether its inside or its outside is analysed."""
        self.turns.cancel()
        self.view.reset()
        self.canvas.reset()
        self.annotated.reset()
        self._input: object = None
        self._analysed: object = None

    @property
    def viewer(self) -> Viewer:
        return self._viewer()

    @property
    def result(self) -> Result | None:
        return self.view.result

    @property
    def previous(self) -> Result | None:
        return next(iter(self.history.earlier), None)

    @property
    def side_by_side(self) -> bool:
        return self.canvas.side_by_side

    def change_settings(self, **changes: Any) -> None:
        if changes.get("keep") or changes.get("drop"):
            # Pairs are picked on the samples as they are now, which the timer may not have seen yet.
            self._check_input()
        before, self.settings = self.settings, replace(self.settings, **changes)
        picked_anew = (before.keep, before.drop) != (self.settings.keep, self.settings.drop)
        if not (picked_anew or same_svd(before, self.settings)):
            self._forget_pairs()
        if self.settings != before:
            self.settings_changed.emit()

    def load_settings(self, settings: Settings) -> None:
        """Take saved settings, less their hand-picked pairs: nothing says that the data are the same."""
        self.change_settings(**settings.to_dict() | {"keep": (), "drop": ()})
        if picks := hand_picked(settings):
            warn(
                [
                    f"The patterns that were picked by hand ({picks}) were not loaded, as other data "
                    "number them differently. For the very same data, type them in under More settings."
                ]
            )

    def confirm_input(self, cubes: Sequence[Cube]) -> None:
        """Drop hand-picked pairs unless they were picked on these very raw cubes and masks."""
        self._check_input()
        masks = [None if cube.mask is None else hash(cube.mask.tobytes()) for cube in cubes]
        # napari does not tell of every change to a drawing, such as Undo, or moving it.
        if self._analysed not in (None, masks):
            self._on_new_input()
        self._analysed = masks

    def tick(self, ticks: Mapping[Layer, bool]) -> None:
        for layer, ticked in ticks.items():
            (self.unticked.discard if ticked else self.unticked.add)(layer)
        self.layers_changed.emit()

    def set_mask(self, mask: tuple[Layer, bool] | None) -> None:
        self.mask = mask
        if mask is not None:
            for event in {"data", "paint"} & set(mask[0].events):
                mask[0].events[event].connect(self._on_drawn)
        self.layers_changed.emit()

    def add_known(self, *spectra: Spectrum) -> None:
        """Hold spectra fixed in the next run. One of the same name is replaced."""
        self.set_known(list({spectrum.name: spectrum for spectrum in (*self.known, *spectra)}.values()))

    def set_known(self, spectra: Sequence[Spectrum]) -> None:
        self.known = list(spectra)
        self.known_changed.emit()

    def require_result(self) -> Result:
        return self.view.require_result()

    def show_result(self, result: Result, sources: Sequence[Layer] | None = None) -> None:
        """Put a result on the canvas in place of the last, each map over its sample.

        `sources` are the layers that it was computed from. Without them, samples are found by name.
        """
        tags = [tag_of(layer) for layer in sources or ()]
        sites = [tag.place for tag in tags if tag is not None]
        if len(set(sites)) != len(result.samples):
            sites = find_sites(self.viewer, result, self.view.tiles)
        self.history.replace(self.result and self.snapshot(), result)
        self.edits = []
        self.view.start(result, sites)
        state.restore_look(self.view)
        (self.view.map if self.view.mode == "overlay" else self.view.overlay).remove()
        self.view.show()
        if self.tissue.mosaic.layer is None:  # napari takes as long to add it as the map
            self.turns.add(self.tissue.follow)
        else:
            self.tissue.follow()
        self.tidy(anew=True)
        self.result_changed.emit()

    def open_result(self, result: Result, folder: Path) -> None:
        """Show a saved result as it was left."""
        self.history.note_opened(result, folder)
        self.show_result(result)
        restore_layers(self.view, folder)
        state.restore_regions(self.view)
        # What a script has annotated comes back in the viewer's form, which is no change.
        names = {region.name for region in result.annotations.regions}
        now = self.snapshot().annotations
        now = replace(now, regions=tuple(region for region in now.regions if region.name in names))
        self.history.note_opened(replace(self.require_result(), annotations=now), folder)

    def go_back(self, result: Result) -> None:
        self.show_result(result)
        state.restore_regions(self.view, by_name=True)

    def unsaved(self) -> list[Result]:
        """Return the results with work that no folder holds, the present one first."""
        results = [self.snapshot(), *self.history.earlier] if self.result else []
        return [result for result in results if not self.history.is_saved(result)]

    def show_computed(self, result: Result, sources: Sequence[Layer] | None) -> Result:
        """Show a result that has just been fitted. Components that were found before keep their names."""
        for earlier in filter(None, (self.result, self.previous)):
            result = named_like(result, earlier)
        self.show_result(result, sources)
        return self.require_result()

    def rename(self, component: int, name: str) -> None:
        self.amend(self.require_result().renamed(component, name))

    def recolor(self, component: int, color: str) -> None:
        result = self.require_result()
        colors = component_colors(result)
        colors[component] = color
        self.amend(replace(result, colors=colors))

    def snapshot(self) -> Result:
        """Return the result with the regions, scales and view that are on the canvas now."""
        return replace(self.require_result(), annotations=state.gathered(self.view))

    def annotate(self, **changes: Any) -> None:
        """Change the result's `classes`, `measurements` or `photos`. They are shown, and saved with it."""
        result = self.require_result()
        self.amend(replace(result, annotations=replace(result.annotations, **changes)))

    def amend(self, result: Result) -> None:
        """Swap the result for one of the same samples: renamed, regrouped, corrected, purified or merged."""
        before = self.require_result()
        self.view.swap(result)
        if any(getattr(result, name) is not getattr(before, name) for name in ("maps", "names", "colors")):
            self.view.show()
        self.tissue.follow()
        self.annotated.follow()
        if result.samples is not before.samples:
            self.tidy_soon()
        self.result_changed.emit()

    def regions(self, drawing: Layer) -> list[Region]:
        """Return the regions of a Shapes or Labels layer, with one mask for each sample of the result."""
        self.require_result()
        if not set(self.view.sites) <= set(places(self.viewer)):
            self.view.show("component")
            self.tidy()
        return drawn_regions(drawing, self.view.tiles, self.viewer)

    def arrange(self, side_by_side: bool) -> None:
        self.canvas.side_by_side = side_by_side
        self.tidy(anew=True)

    def show_slice(self, place: Place) -> None:
        self.canvas.volumes.choose(place)
        self.tidy()

    def go_to(self, place: Place | None) -> None:
        """Bring one sample into view, or with None all."""
        if place is not None and place.hidden:
            self.show_slice(place)
        self.canvas.camera.fit(place)

    def tidy_soon(self) -> None:
        if not self.view.drawing:
            self._timer.start(0)

    def tidy(self, *, anew: bool = False) -> None:
        """Bring the canvas and the docks up to date with the layers."""
        viewer = self._viewer()
        if viewer is None:
            return
        for layer, tag in tagged(viewer.layers, "map"):
            if tag.result is not None and tag.folder is not None:  # as the reader hands it over
                self.view.map.remove()
                self.view.map.adopt(layer)
                self.view.mode = "component"
                self.open_result(tag.result, tag.folder)
                self.tidy()
                return
        self.canvas.update(anew=anew)
        self.annotated.follow()
        for layer in viewer.layers:
            for event in LAYER_EVENTS if tag_of(layer) else ("visible",):
                getattr(layer.events, event).connect(self.tidy_soon)
        self._timer.stop()
        self.layers_changed.emit()

    def _check_input(self) -> None:
        """Pairs are kept or dropped by number, and other samples number them differently."""
        if self.mask is not None and self.mask[0] not in self.viewer.layers:
            self.mask = None
        ticked = [layer for layer in cube_layers(self.viewer, "raw") if layer not in self.unticked]
        mask = self.mask and (self.mask[0].unique_id, self.mask[1])
        before, self._input = self._input, ({(one.unique_id, id(one.data)) for one in ticked}, mask)
        if before != self._input:
            self._on_new_input()

    def _on_drawn(self, event: Any) -> None:
        if self.mask is not None and event.source is self.mask[0]:
            self._on_new_input()

    def _on_new_input(self) -> None:
        self._analysed = None
        self._forget_pairs()
        self.input_changed.emit()

    def _forget_pairs(self) -> None:
        if picks := hand_picked(self.settings):
            self.change_settings(keep=(), drop=())
            warn(
                [f"The input to SVD-ADC has changed, so the patterns picked by hand ({picks}) were cleared."]
            )

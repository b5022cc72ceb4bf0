"""What the docks of one viewer share: the settings, the ticked samples, the known spectra and the result."""

import weakref
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from napari import Viewer
from napari.layers import Layer
from psygnal import Signal
from qtpy.QtCore import QTimer

from ..core import Cube, QhiuError, Result, Settings, Spectrum
from ..core.words import listed
from ..report.colors import component_colors
from .edits import Edit
from .layers import arrangement, captions
from .layers.camera import Camera
from .layers.cubes import cube_layers
from .layers.regions import Region, drawn_regions
from .layers.result_view import ResultView
from .layers.tags import Place, tag_of, tagged
from .layers.tissue import TissueLayer
from .messages import warn
from .naming import named_like

# The settings that leave the SVD as it is. After any other, pair 7 may not be the one that the user saw.
AFTER_SVD = {
    *("shifts", "threshold", "keep_clear", "keep", "drop", "sigma", "mask_noisy", "n_components"),
    *("unmix_ranges", "fit_background", "replicates", "seed", "max_iterations", "max_seconds"),
    *("tolerance", "resamples", "pool"),
}
LAYER_EVENTS = ("visible", "data", "scale", "translate", "rotate", "affine", "units")

_sessions: dict[int, "Session"] = {}


def session_for(viewer: Viewer) -> "Session":
    # napari hands widgets a proxy, which is slow and wraps every layer in another.
    viewer = getattr(viewer, "__wrapped__", viewer)
    if id(viewer) not in _sessions:
        _sessions[id(viewer)] = Session(viewer)
        weakref.finalize(viewer, _sessions.pop, id(viewer), None)
    return _sessions[id(viewer)]


def same_svd(one: Settings, other: Settings) -> bool:
    names = {field.name for field in fields(Settings)} - AFTER_SVD
    return all(getattr(one, name) == getattr(other, name) for name in names)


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
        self.camera = Camera(self.view)
        self.tissue = TissueLayer(self.view, self.amend)
        self.reset()
        self._timer = QTimer()
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.tidy)
        for event in ("inserted", "removed", "renamed", "reordered"):
            getattr(viewer.layers.events, event).connect(self.tidy_soon)
        viewer.events.theme.connect(self.tidy_soon)
        viewer.dims.events.point.connect(self._write_caption)
        viewer.canvas.events.size.connect(self._refit_soon)
        self.view.changed.connect(self._write_caption)
        self._refit_timer = QTimer()
        self._refit_timer.setSingleShot(True)
        self._refit_timer.timeout.connect(self._refit)
        self.layers_changed.connect(self._check_input)
        self.tidy_soon()

    def reset(self) -> None:
        self.settings = Settings()
        self.known: list[Spectrum] = []
        self.previous: Result | None = None
        self.edits: list[Edit] = []
        """What was done to the present result, for Undo."""
        self.unticked: weakref.WeakSet[Layer] = weakref.WeakSet()
        self.mask: tuple[Layer, bool] | None = None
        """A Shapes or Labels layer, and whether its inside or its outside is analysed."""
        self.side_by_side = True
        self.view.reset()
        self._places: list[Place] = []
        self._input: object = None
        self._analysed: object = None

    @property
    def viewer(self) -> Viewer:
        return self._viewer()

    @property
    def result(self) -> Result | None:
        return self.view.result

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
        if picks := _picks(settings):
            warn(
                [
                    f"The singular pairs that were picked by hand ({picks}) were not loaded, as other data "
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
            sites = self._find_sites(result)
        self.previous, self.edits = self.result, []
        with self.view.batch():
            self.view.start(result, sites)
        self._places = []
        self.tidy()
        self.result_changed.emit()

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

    def amend(self, result: Result) -> None:
        """Swap the result for one of the same samples: renamed, regrouped, corrected, purified or merged."""
        before = self.require_result()
        if result.maps is not before.maps:
            self.view.forget_scales()
        for _, tag in self.view.layers("map") + self.view.layers("overlay"):
            tag.result = result
        self.view.result = result
        if len(result.names) == len(before.names):
            self.view.show()
        else:
            self.view.start(result, self.view.sites)
        if result.tissue is not before.tissue:
            self.tissue.follow()
        self.result_changed.emit()

    def regions(self, drawing: Layer) -> list[Region]:
        """Return the regions of a Shapes or Labels layer, with one mask for each sample of the result."""
        self.require_result()
        families = arrangement.places(self.viewer)
        if any(site not in families for site in self.view.sites):
            raise QhiuError(
                "A sample of the result has no layer left to draw on. Run or open the result again."
            )
        return drawn_regions(drawing, [families[site][-1] for site in self.view.sites], self.viewer)

    def arrange(self, side_by_side: bool) -> None:
        self.side_by_side = side_by_side
        if not side_by_side:
            arrangement.true_positions(self.viewer)
        self._places = []
        self.tidy()

    def tidy_soon(self) -> None:
        self._timer.start(0)

    def tidy(self) -> None:
        """Bring the canvas and the docks up to date with the layers."""
        viewer = self._viewer()
        if viewer is None:
            return
        dropped = [tag.result for _, tag in tagged(viewer.layers, "map") if tag.result is not self.result]
        if dropped and dropped[-1] is not None:
            self.show_result(dropped[-1])
            return
        for layer, _ in tagged(viewer.layers):
            for event in LAYER_EVENTS:
                getattr(layer.events, event).connect(self.tidy_soon)
        present = list(arrangement.places(viewer))
        arrived = set(present) - set(self._places)
        self._places = present
        if arrived and self.side_by_side:
            arrangement.side_by_side(viewer)
        self.tissue.follow()
        captions.write_names(viewer)
        self._write_caption()
        if arrived:
            captions.show_scale_bar(viewer)
            self.camera.fit()
        else:
            self.camera.refit()
        self._timer.stop()
        self.layers_changed.emit()

    def _refit_soon(self) -> None:
        self._refit_timer.start(0)

    def _refit(self) -> None:
        if self._viewer() is not None:
            self.camera.refit()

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
        if picks := _picks(self.settings):
            self.change_settings(keep=(), drop=())
            warn([f"The input to SVD-ADC has changed, so the pairs picked by hand ({picks}) were cleared."])

    def _write_caption(self) -> None:
        captions.write_caption(self.view)

    def _find_sites(self, result: Result) -> list[Place]:
        known: dict[tuple[str, tuple[int, ...]], Place] = {}
        for layer, tag in tagged(self.viewer.layers, "map"):
            if tag.result is not None:
                known[tag.result.samples[tag.index].name, layer.data.shape] = tag.place
        for layer, tag in tagged(cube_layers(self.viewer)):
            name = layer.name if tag.role == "raw" or tag.cube is None else tag.cube.name
            known[name, tuple(layer.data.shape[1:])] = tag.place
        return [
            known.pop((sample.name, maps.shape[:2]), Place(sample.name))
            for sample, maps in zip(result.samples, result.maps, strict=True)
        ]


def _picks(settings: Settings) -> str:
    chosen = {"keep": settings.keep, "drop": settings.drop}
    return "; ".join(f"{verb} {listed(pairs, len(pairs))}" for verb, pairs in chosen.items() if pairs)

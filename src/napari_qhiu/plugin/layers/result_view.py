"""A result on the canvas: one flat layer a sample, all showing the same thing on the same scale.

A layer for each sample and component would take napari a minute to add, and a component axis would share
its slider with the bands of the cubes.
"""

import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, Literal, TypeAlias

from napari import Viewer
from napari.layers import Image, Layer
from psygnal import Signal

from ...core import QhiuError, Result
from ...core.arrays import Array
from ...report.colors import component_colors
from ..messages import NO_RESULT
from . import pictures
from .arrangement import places
from .geometry import placement
from .tags import PICTURE_ROLES, Place, Role, Tag, tagged

Mode: TypeAlias = Literal["component", "overlay", "residual", "spikes", "data"]
# More colours than this add up to mud.
OVERLAY_AT_FIRST = 6
# napari's contrast slider should reach this many times the upper limit. If not, it is given new headroom.
LEAST_REACH, MOST_REACH, HEADROOM = 1.1, 10, 3


class ResultView:
    changed = Signal()

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = weakref.ref(viewer)
        self._batching = False
        self.reset()

    def reset(self) -> None:
        self.result: Result | None = None
        self.mode: Mode = "data"
        self.painted: Mode = "component"
        """What the map layers hold, even while they are hidden."""
        self.component = 0
        self.included: list[bool] = []
        """For each component, whether it is in the overlay."""
        self.hidden: set[int] = set()
        self.colormap: str | None = None
        """None gives each component its own colour."""
        self.sites: list[Place] = []
        self._scales: dict[int | str, tuple[float, float]] = {}
        self._drawing = False

    @property
    def viewer(self) -> Viewer:
        return self._viewer()

    def require_result(self) -> Result:
        if self.result is None:
            raise QhiuError(NO_RESULT)
        return self.result

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Change many layers at once. napari would otherwise rebuild its whole scene after each."""
        outermost, self._batching = not self._batching, True
        try:
            with self.viewer.layers.batched_update() if outermost else nullcontext():
                yield
        finally:
            self._batching = not outermost

    def add_layer(self, layer: Layer) -> None:
        """Add a layer above our others and below the user's drawings."""
        layers = self.viewer.layers
        images = [index for index, other in enumerate(layers) if isinstance(other, Image)]
        layers.insert(images[-1] + 1 if images else len(layers), layer)

    def layers(self, role: Role = "map") -> list[tuple[Image, Tag]]:
        return [pair for pair in tagged(self.viewer.layers, role) if pair[1].result is self.result]

    def start(self, result: Result, sites: Sequence[Place]) -> None:
        """Show a new result, reusing the layers of the last."""
        viewer, self.result, self.sites = self.viewer, result, list(sites)
        reused: dict[tuple[Role, Place], tuple[Image, Tag]] = {}
        for layer, tag in reversed(tagged(viewer.layers, "map", "overlay")):
            if tag.place in self.sites and (tag.role, tag.place) not in reused:
                reused[tag.role, tag.place] = (layer, tag)
            else:
                viewer.layers.remove(layer)
        for layer, tag in reused.values():
            tag.result, tag.index = result, self.sites.index(tag.place)
            self._draw_over_sample(layer, result, tag)
        self._scales, self.hidden = {}, set()
        self.included = [component < OVERLAY_AT_FIRST for component in range(len(result.names))]
        self._add_missing(result, "map")
        if self.layers("overlay"):
            self._add_missing(result, "overlay")
        self.show("overlay" if self.mode == "overlay" else "component", 0)

    def show(self, mode: Mode | None = None, component: int | None = None) -> None:
        """Draw the samples again, in a new mode or for a new component if given."""
        result = self.result
        if result is None:
            return
        self.mode = mode or self.mode
        self.component = self.component if component is None else component
        role: Role = "overlay" if self.mode == "overlay" else "map"
        # A batch ends by rebuilding the scene, which stepping to the next component can do without.
        layers = [layer for layer, _ in self.layers(role)]
        in_place = self.mode != "data" and bool(layers) and all(layer.visible for layer in layers)
        with nullcontext() if in_place else self.batch(), self._quietly():
            if self.mode != "data":
                if not layers:
                    self._add_missing(result, role)
                (self._draw_overlay if role == "overlay" else self._draw_maps)(result)
            self._uncover(role)
        self.changed.emit()

    def step_aside(self) -> None:
        """Other layers have taken the canvas."""
        self.mode = "data"
        self.changed.emit()

    def include(self, included: Sequence[bool]) -> None:
        self.included = list(included)
        self.hidden -= {component for component, on in enumerate(included) if on}
        self.show()

    def set_hidden(self, component: int, hidden: bool) -> None:
        self.included[component] = not hidden
        self.hidden = self.hidden | {component} if hidden else self.hidden - {component}
        self.show()

    def use_colormap(self, name: str | None) -> None:
        self.colormap = name
        self.show()

    def scale(self, key: int | str | None = None) -> tuple[float, float]:
        """Return the shared limits of a component, "residual" or "spikes": by default, of what is showing."""
        key = self._key if key is None else key
        if key not in self._scales:
            self._scales[key] = pictures.shared_scale(self._images(key))
        return self._scales[key]

    def set_scale(self, limits: tuple[float, float] | None) -> None:
        """Set the limits of what is showing, or with None choose them afresh."""
        self._scales.pop(self._key, None)
        if limits is not None:
            self._scales[self._key] = limits
        self.show()

    def forget_scales(self) -> None:
        self._scales = {}

    @property
    def _key(self) -> int | str:
        return self.mode if self.mode in ("residual", "spikes") else self.component

    def _images(self, key: int | str) -> list[Array]:
        result = self.require_result()
        if isinstance(key, int):
            return [maps[..., key] for maps in result.maps]
        return result.residual_maps if key == "residual" else result.spike_maps or []

    def _draw_maps(self, result: Result) -> None:
        self.painted = self.mode
        images, limits = self._images(self._key), self.scale()
        own = pictures.tint(component_colors(result)[self.component]) if self.mode == "component" else "magma"
        colormap = self.colormap or own
        for position, (layer, tag) in enumerate(self.layers()):
            rescaled = tuple(layer.contrast_limits) != limits
            # Each of these changes redraws the thumbnail, which is most of what a step costs.
            _swap(layer, images[tag.index], thumbnail=not rescaled)
            if rescaled:
                layer.contrast_limits = limits
                if not LEAST_REACH * limits[1] <= layer.contrast_limits_range[1] <= MOST_REACH * limits[1]:
                    layer.contrast_limits_range = (min(0, limits[0]), limits[1] + HEADROOM * abs(limits[1]))
            if layer.colormap.name != getattr(colormap, "name", colormap):
                layer.colormap = colormap
            layer.colorbar.update({"size": pictures.COLORBAR, "visible": position == 0})

    def _draw_overlay(self, result: Result) -> None:
        for layer, tag in self.layers("overlay"):
            _swap(layer, self._picture(result, tag.index, "overlay"))

    def _picture(self, result: Result, index: int, role: Role) -> Array:
        if role == "map":
            return result.maps[index][..., 0].copy()
        scales = {component: self.scale(component) for component, on in enumerate(self.included) if on}
        return pictures.overlay(result.maps[index], scales, component_colors(result))

    def _uncover(self, role: Role) -> None:
        """Show the mode's layers alone. napari does not slice hidden cubes, so this is also quicker."""
        for family in places(self.viewer).values():
            ours = tagged(family, "mask", *PICTURE_ROLES)
            if self.mode == "data":
                cubes = [layer for layer, _ in tagged(family, "raw", "denoised", "corrected")]
                wanted = [layer for layer in cubes if layer.visible] or cubes[-1:]
            else:
                wanted = [layer for layer, tag in ours if tag.role == role]
            for layer, _ in ours:
                if layer.visible != (layer in wanted):
                    layer.visible = layer in wanted
        # napari's controls act on the selected layer, so it should be one that can be seen.
        selection = self.viewer.layers.selection
        visible = [layer for layer, _ in tagged(self.viewer.layers, *PICTURE_ROLES) if layer.visible]
        if visible and isinstance(selection.active, Image) and not selection.active.visible:
            selection.active = visible[-1]

    def _add_missing(self, result: Result, role: Role) -> None:
        present = {tag.index for _, tag in self.layers(role)}
        for index, site in enumerate(self.sites):
            if index not in present:
                options = pictures.layer_options(result, index, role, site) | self._position(site)
                limits = self.scale(0) if role == "map" else (0, 255)
                self.add_layer(Image(self._picture(result, index, role), contrast_limits=limits, **options))
        for layer, _ in self.layers():
            layer.events.contrast_limits.connect(self._on_limits)
            layer.events.colormap.connect(self._on_colormap)
            layer.events.gamma.connect(self._on_gamma)

    def _position(self, site: Place) -> dict[str, Any]:
        family = places(self.viewer).get(site)
        if family:
            return {"scale": (1, 1), "translate": (0, 0)} | placement(family[0])
        site.shift = 0 * site.shift
        return {}

    def _draw_over_sample(self, layer: Image, result: Result, tag: Tag) -> None:
        """The sample may have been renamed, moved or calibrated since this layer was made."""
        layer.name = pictures.layer_options(result, tag.index, tag.role, tag.place)["name"]
        if layer.data.shape[:2] != result.maps[tag.index].shape[:2]:
            layer.data = self._picture(result, tag.index, tag.role)
        for name, value in self._position(tag.place).items():
            if name == "affine" or tuple(getattr(layer, name)) != value:
                setattr(layer, name, value)

    def _on_limits(self, event: Any) -> None:
        if not self._drawing and self.mode in ("component", "residual", "spikes"):
            low, high = map(float, event.source.contrast_limits)
            self._scales[self._key] = (low, high)
            self._share("contrast_limits", (low, high))

    def _on_colormap(self, event: Any) -> None:
        if not self._drawing:
            self.colormap = event.source.colormap.name
            self._share("colormap", self.colormap)

    def _on_gamma(self, event: Any) -> None:
        if not self._drawing:
            self._share("gamma", event.source.gamma)

    def _share(self, name: str, value: object) -> None:
        """One colour bar stands for all samples, so a change in napari's controls goes to them all."""
        with self._quietly():
            for layer, _ in self.layers():
                setattr(layer, name, value)
        self.changed.emit()

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Our own changes to the layers must not be taken for the user's."""
        self._drawing = True
        try:
            yield
        finally:
            self._drawing = False


def _swap(layer: Image, image: Array, *, thumbnail: bool = True) -> None:
    """Writing into the layer's own array spares napari from measuring every layer again."""
    layer.data[...] = image
    layer.refresh(extent=False, highlight=False, thumbnail=thumbnail)

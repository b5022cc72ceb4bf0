"""A result on the canvas: one mosaic of all samples, which shows one thing at a time.

A component axis would share its slider with the bands of the cubes.
"""

import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, Literal, TypeAlias

from napari import Viewer
from napari.layers import Image
from psygnal import Signal

from ...core import QhiuError, Result
from ...core.arrays import Array
from ...core.words import listed
from ...report.colors import CHECK_COLORMAP, SPIKE_SCALE, component_colors, overlay, shared_scale
from ..messages import NO_RESULT
from . import pictures
from .geometry import Frame, frame_of, placement
from .mosaic import Mosaic
from .pointer import pixel_at
from .tags import CUBE_ROLES, PICTURE_ROLES, Place, Role, SampleTile, members, places, tagged

Mode: TypeAlias = Literal["component", "overlay", "residual", "spikes", "data"]
TITLES = {"residual": "Residual (root mean square)", "spikes": "Cosmic rays repaired"}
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
        """What the map layer holds, even while it is hidden."""
        self.component = 0
        self.included: list[bool] = []
        """For each component, whether it is in the overlay."""
        self.hidden: set[int] = set()
        self.colormap: str | None = None
        """None gives each component its own colour."""
        self.sites: list[Place] = []
        self.tiles: list[SampleTile] = []
        """One for each sample of the result: what a `Mosaic` of it lies over."""
        self.map, self.overlay = Mosaic(self.viewer, "map"), Mosaic(self.viewer, "overlay")
        self.chosen_scales: dict[int | str, tuple[float, float]] = {}
        """The limits that the user has set."""
        self._scales: dict[int | str, tuple[float, float]] = {}
        self.drawing = False

    @property
    def viewer(self) -> Viewer:
        return self._viewer()

    def require_result(self) -> Result:
        if self.result is None:
            raise QhiuError(NO_RESULT)
        return self.result

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Add or remove many layers at once. napari would otherwise rebuild its whole scene after each.

        It ends by collecting garbage for a third of a second, which is too dear for one or two layers.
        """
        outermost, self._batching = not self._batching, True
        try:
            with self.viewer.layers.batched_update() if outermost else nullcontext():
                yield
        finally:
            self._batching = not outermost

    @property
    def frames(self) -> list[Frame]:
        """Where each sample's pixels lie on the canvas."""
        return [frame_of(tile, self.viewer) for tile in self.tiles]

    @property
    def order(self) -> list[int]:
        """The samples as they are laid out: group by group."""
        groups = [sample.group for sample in self.require_result().samples]
        return sorted(range(len(groups)), key=lambda index: groups.index(groups[index]))

    def pixel_at(self, position: Sequence[float]) -> tuple[int, int, int] | None:
        """Return (sample, y, x) at a position on the canvas."""
        return pixel_at(self.frames, position)

    def start(self, result: Result, sites: Sequence[Place]) -> None:
        """Take a new result. `show` then draws it in the layers of the last."""
        self.result, self.sites = result, list(sites)
        self.tiles = pictures.site_tiles(result, sites)
        for site in set(sites) - {tag.place for _, tag in tagged(members(self.viewer), *CUBE_ROLES)}:
            site.shift = 0 * site.shift
        self.seat()
        self.count_anew()
        self.mode = "overlay" if self.mode == "overlay" else "component"

    def count_anew(self) -> None:
        """The components are other ones."""
        self.chosen_scales, self._scales, self.hidden, self.component = {}, {}, set(), 0
        self.included = [index < OVERLAY_AT_FIRST for index in range(len(self.require_result().names))]

    def swap(self, result: Result) -> None:
        """Take a result of the same samples."""
        before, self.result = self.require_result(), result
        for _, tag in tagged(self.tiles):
            tag.result = result
        if len(result.names) != len(before.names):
            chosen = {
                before.names[key]: ends for key, ends in self.chosen_scales.items() if isinstance(key, int)
            }
            self.count_anew()
            self.chosen_scales = {
                key: chosen[name] for key, name in enumerate(result.names) if name in chosen
            }
        elif result.maps is not before.maps:
            self._scales = {}

    def seat(self) -> None:
        """Lay each map over its data, which may have been moved or calibrated."""
        families = places(self.viewer)
        for tile, site in zip(self.tiles, self.sites, strict=True):
            first = families.get(site, [tile])[0]
            if first.ndim == 3 and tuple(first.data.shape[1:]) == tile.data.shape:
                tile.seat(placement(first))

    def show(self, mode: Mode | None = None, component: int | None = None) -> None:
        """Draw the samples again, in a new mode or for a new component if given."""
        if self.result is None:
            return
        self.mode = mode or self.mode
        self.component = self.component if component is None else component
        if self.mode != "data":
            self._draw()
        self._uncover("overlay" if self.mode == "overlay" else "map")
        self.changed.emit()

    def notice(self) -> None:
        """Follow the user, who may have hidden, shown or deleted layers in napari's list."""
        roles = [tag.role for one, tag in tagged(self.viewer.layers, *PICTURE_ROLES) if one.visible]
        modes: dict[Role, Mode] = {"map": self.painted, "overlay": "overlay"}
        mode = modes.get(roles[-1], "data") if roles else "data"
        if self.result is not None and mode != self.mode and not {"band", "measurement"} & {*roles[-1:]}:
            self.mode = mode
            if mode != "data":  # it may have been hidden while the result changed
                self._draw()
            self.changed.emit()

    def step_aside(self) -> None:
        """Other layers have taken the canvas."""
        self.mode = "data"
        self.changed.emit()

    def give_way(self, layer: Image) -> None:
        """Hide our other pictures, which would show through the gaps of this one."""
        for other, _ in tagged(self.viewer.layers, *PICTURE_ROLES):
            if other is not layer and other.visible:
                other.visible = False
        self.step_aside()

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
        if key in self.chosen_scales:
            return self.chosen_scales[key]
        if key not in self._scales:
            self._scales[key] = SPIKE_SCALE if key == "spikes" else shared_scale(self.images(key))
        return self._scales[key]

    def set_scale(self, limits: tuple[float, float] | None) -> None:
        """Set the limits of what is showing, or with None choose them afresh."""
        self.chosen_scales.pop(self._key, None)
        if limits is not None:
            self.chosen_scales[self._key] = limits
        self.show()

    @property
    def _key(self) -> int | str:
        return self.mode if self.mode in ("residual", "spikes") else self.component

    def images(self, key: int | str) -> list[Array]:
        result = self.require_result()
        if isinstance(key, int):
            return [maps[..., key] for maps in result.maps]
        return result.residual_maps if key == "residual" else result.spike_maps or []

    def look(self, key: int | str) -> dict[str, Any]:
        """Return the name, limits and colour map of a component, "residual" or "spikes"."""
        result = self.require_result()
        own = pictures.tint(component_colors(result)[key]) if isinstance(key, int) else CHECK_COLORMAP
        name = result.names[key] if isinstance(key, int) else TITLES[key]
        return {"name": name, "contrast_limits": self.scale(key), "colormap": self.colormap or own}

    def _draw(self) -> None:
        """Stepping through the components changes nothing that the session must follow. A new layer does."""
        mosaic = self.overlay if self.mode == "overlay" else self.map
        is_first = mosaic.layer is None or mosaic.under != self.tiles
        with nullcontext() if mosaic.layer is None else self.quietly():
            if mosaic.layer is None:
                self.seat()
            self._draw_overlay() if mosaic is self.overlay else self._draw_map()
            if is_first:
                pictures.restore_layer_look(self.require_result(), mosaic)

    def _draw_map(self) -> None:
        self.painted, look = self.mode, self.look(self._key)
        low, high = look["contrast_limits"]
        layer = self.map.show(self.images(self._key), self.tiles, **look)
        with self.quietly():
            if not LEAST_REACH * high <= layer.contrast_limits_range[1] <= MOST_REACH * high:
                layer.contrast_limits_range = (min(0, low), high + HEADROOM * abs(high))
        layer.colorbar.update({"size": pictures.COLORBAR, "visible": True})
        layer.events.contrast_limits.connect(self._on_limits)
        layer.events.colormap.connect(self._on_colormap)

    def _draw_overlay(self) -> None:
        result = self.require_result()
        scales = {component: self.scale(component) for component, on in enumerate(self.included) if on}
        colors = component_colors(result)
        name = f"Overlay: {listed([result.names[index] for index in scales], 3) or 'nothing'}"
        self.overlay.show([overlay(maps, scales, colors) for maps in result.maps], self.tiles, name)

    def _uncover(self, role: Role) -> None:
        """Show the mode's layers alone. napari does not slice hidden cubes, so this is also quicker."""
        ours = tagged(self.viewer.layers, "mask", *PICTURE_ROLES)
        wanted = [layer for layer, tag in ours if tag.role == role]
        if self.mode == "data":
            families: dict[Place | None, list[Image]] = {}
            for layer, tag in tagged(self.viewer.layers, "stack", "raw", "denoised", "corrected"):
                if not tagged(tag.tiles[:1], "background"):
                    families.setdefault(None if tag.tiles else tag.place, []).append(layer)
            wanted = [one for own in families.values() for one in [x for x in own if x.visible] or own[-1:]]
        for layer, _ in ours:
            if layer.visible != (layer in wanted):
                layer.visible = layer in wanted
        # napari's controls act on the selected layer, so it should be one that can be seen.
        selection = self.viewer.layers.selection
        if wanted and isinstance(selection.active, Image) and not selection.active.visible:
            selection.active = wanted[-1]

    def _on_limits(self, event: Any) -> None:
        if not self.drawing and event.source is self.map.drawn:
            low, high = map(float, event.source.contrast_limits)
            self.chosen_scales[self.component if self.painted == "component" else self.painted] = (low, high)
            self.changed.emit()

    def _on_colormap(self, event: Any) -> None:
        if not self.drawing and event.source is self.map.drawn:
            self.colormap = event.source.colormap.name
            self.changed.emit()

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """Our own changes to the layers must not be taken for the user's."""
        before, self.drawing = self.drawing, True
        try:
            yield
        finally:
            self.drawing = before

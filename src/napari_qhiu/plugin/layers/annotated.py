"""A result's classes, measurements and photos as layers. They follow `result.annotations`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Image

from ...core.annotations import Labelling, Measurement, Photo
from ...core.arrays import Array
from ...report.colors import MEASUREMENT_COLORMAP, measurement_scale
from .cubes import OWN_LAYERS
from .geometry import world_units
from .mosaic import Mosaic, add_layer
from .pictures import COLORBAR, label_colors, restore_layer_look
from .result_view import ResultView
from .tags import KEY, Place, Tag


class AnnotationLayers:
    """What is added appears, and what is taken away goes. Deleting a layer only puts it out of sight."""

    def __init__(self, view: ResultView, annotate: Callable[..., None]) -> None:
        self.view, self._annotate = view, annotate
        self.reset()

    def reset(self) -> None:
        self.classes = Mosaic(self.view.viewer, "classes", labels=True, painted=self._on_paint)
        self.measurements: dict[str, Mosaic] = {}
        """By name."""
        self.photos: dict[Photo, Image] = {}
        self._seen: set[object] = set()
        self._tiles: object = None

    def follow(self) -> None:
        view, viewer = self.view, self.view.viewer
        if view.result is None:
            return
        own, opened = view.result.annotations, self._tiles is not view.tiles
        wanted: list[Any] = [*filter(None, [own.classes]), *own.measurements, *own.photos[-OWN_LAYERS:]]
        new = [one for one in wanted if opened or one not in self._seen]
        self._tiles, self._seen = view.tiles, {*wanted, *own.photos}
        if own.classes is None:
            self.classes.remove()
        for name in self.measurements.keys() - {one.name for one in own.measurements}:
            self.measurements.pop(name).remove()
        for photo in self.photos.keys() - set(own.photos):
            if (layer := self.photos.pop(photo)) in viewer.layers:
                viewer.layers.remove(layer)
        for one in new:
            # A result opens on its components.
            self.show(one, visible=not opened)
        for photo, layer in self.photos.items():
            if not np.allclose(layer.affine.affine_matrix, matrix := self._matrix(photo), rtol=1e-9):
                layer.affine = matrix

    def show(self, one: Labelling | Measurement | Photo, *, visible: bool = True) -> Any:
        """Bring one of the result's annotations into sight, and return its layer."""
        view, viewer = self.view, self.view.viewer
        if isinstance(one, Labelling):
            colors = label_colors(one.colors)
            layer = self.classes.show(one.labels, view.tiles, "Classes", colormap=colors, visible=visible)
            layer.metadata["names"] = dict(enumerate(one.names, 1))
        elif isinstance(one, Measurement):
            limits = measurement_scale(one)
            mosaic = self.measurements.setdefault(one.name, Mosaic(viewer, "measurement"))
            is_first, mosaic.tag.place.name = mosaic.layer is None, one.name
            look = {"colormap": MEASUREMENT_COLORMAP} if is_first else {}
            layer = mosaic.show(one.maps, view.tiles, one.name, visible=visible, **look)
            if is_first:
                restore_layer_look(view.require_result(), mosaic)
            with view.quietly():
                layer.contrast_limits_range = (2 * limits[0] - limits[1], 2 * limits[1] - limits[0])
                layer.contrast_limits = limits
            layer.events.contrast_limits.connect(self._on_limits)
            layer.metadata["caption"] = f"{one.name} ({one.unit})" if one.unit else one.name
            layer.colorbar.update({"size": COLORBAR, "visible": True})
            if visible:
                view.give_way(layer)
        else:
            if self.photos.get(one) not in list(viewer.layers):
                where = {"affine": self._matrix(one), "units": world_units(viewer), "axis_labels": ("y", "x")}
                self.photos[one] = Image(one.image, name=one.name, rgb=one.image.ndim == 3, **where)
                self.photos[one].metadata[KEY] = Tag("photo", Place(one.name))
                add_layer(viewer, self.photos[one], lowest=True)
            layer = self.photos[one]
            layer.visible = True
        return layer

    def _matrix(self, photo: Photo) -> Array:
        return np.asarray(self.view.frames[photo.sample].matrix @ photo.placement)

    def _on_limits(self, event: Any) -> None:
        if self.view.drawing:
            return
        own = list(self.view.require_result().annotations.measurements)
        low, high = event.source.contrast_limits
        for index, one in enumerate(own):
            if one.name in self.measurements and self.measurements[one.name].drawn is event.source:
                own[index] = replace(one, scale=(float(low), float(high)))
                self._seen.add(own[index])
                self._annotate(measurements=tuple(own))

    def _on_paint(self, labels: list[Array]) -> None:
        if classes := self.view.require_result().annotations.classes:
            # A number that names no class counts as none.
            known = [np.where(one <= len(classes.names), one, 0).astype(np.uint8) for one in labels]
            self._annotate(classes=replace(classes, labels=known))

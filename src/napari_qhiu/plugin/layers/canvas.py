"""Keeping the canvas true to its layers: the arrangement, the mosaics, the drawings and the captions."""

from copy import deepcopy
from typing import Any

from ..messages import warn
from ..timing import one_shot
from . import arrangement, captions, outlines, regions
from .camera import Camera
from .cubes import reach_all_bands
from .names import write_names
from .result_view import ResultView
from .tags import KEY, Place, places, tag_of, tagged
from .volumes import Volumes

# Names are written anew once the camera has rested for this many ms.
REST = 120


class CanvasKeeper:
    def __init__(self, view: ResultView) -> None:
        self.view, self.camera, viewer = view, Camera(view), view.viewer
        self.reset()
        self._refitting, self._naming = one_shot(self._refit), one_shot(self._write_names)
        viewer.layers.events.inserted.connect(self._on_inserted, position="first")
        viewer.dims.events.ndisplay.connect(self._on_3d, position="first")
        viewer.dims.events.point.connect(self._write_caption)
        viewer.canvas.events.size.connect(self._refit_soon)
        for event in (viewer.scene.camera.events.zoom, viewer.scene.camera.events.center):
            event.connect(self._name_soon)
        view.changed.connect(self._write_caption)

    def reset(self) -> None:
        self.side_by_side = True
        self.volumes = Volumes()
        self._arranged: dict[Place, object] = {}

    def update(self, *, anew: bool = False) -> None:
        """With `anew`, arrange the samples and bring them into view even if they are the same."""
        view, viewer = self.view, self.view.viewer
        regions.claim_shapes(viewer, self._arranged)
        for _, tag in tagged(viewer.layers):
            if tagged(tag.tiles[:1], "site") and tag.tiles[0] not in view.tiles:
                # It is of an earlier result. What the user drew stays on the samples that are still there.
                tag.tiles = []
                if tag.role != "drawing":
                    tag.mosaic.remove()
        view.seat()
        self.volumes.update(viewer)
        before, self._arranged = self._arranged, self._describe()
        anew = anew or bool(self._arranged.items() - before.items())
        if anew:
            (arrangement.side_by_side if self.side_by_side else arrangement.true_positions)(viewer)
        regions.follow_shapes(viewer)
        outlines.restyle(viewer)
        for _, tag in tagged(viewer.layers):
            if tag.mosaic is not None:
                tag.mosaic.follow()
        if self._arranged.keys() - before.keys():
            reach_all_bands(viewer)
        view.notice()
        self._write_caption()
        captions.name_cells(viewer)
        if anew:
            captions.show_scale_bar(viewer)
            self.camera.fit()
        else:
            self.camera.refit()
        self._write_names()

    def _describe(self) -> dict[Place, object]:
        """Give each sample its present name, and its group: the result's, or else the sample table's.

        Return what each one's position depends on.
        """
        families = places(self.view.viewer)
        for place, family in families.items():
            for layer, tag in tagged(family, "raw"):
                place.name, place.group = layer.name, tag.cube.metadata.get("group") if tag.cube else None
            for _, tag in tagged(family, "site"):
                place.group = tag.result.samples[tag.index].group if tag.result else None
        return {place: (place.group, place.pile) for place in families}

    def _on_inserted(self, event: Any) -> None:
        """napari gives a duplicate the very tag of its original."""
        layer, tag = event.value, event.value.metadata.get(KEY)
        others = (one for one in self.view.viewer.layers if one is not layer)
        if tag is not None and (tag_of(layer) is None or any(tag_of(one) is tag for one in others)):
            layer.metadata = {**layer.metadata, KEY: deepcopy(tag)}

    def _on_3d(self) -> None:
        stacks = [layer for layer, _ in tagged(self.view.viewer.layers, "stack") if layer.visible]
        if self.view.viewer.dims.ndisplay == 3 and stacks:
            warn(["The data were hidden: in 3-D, napari would read all samples into memory at once."])
            for layer in stacks:
                layer.visible = False

    def _write_caption(self) -> None:
        captions.write_caption(self.view)

    def _write_names(self) -> None:
        self._naming.stop()
        if self.view.viewer is not None:
            with self.view.quietly():
                write_names(self.view.viewer)

    def _name_soon(self) -> None:
        self._naming.start(REST)

    def _refit_soon(self) -> None:
        self._refitting.start(0)

    def _refit(self) -> None:
        if self.view.viewer is not None:
            self.camera.refit()

"""Keeping the samples in view, clear of the caption, the colour bar and the scale bar."""

import numpy as np

from .captions import caption_size
from .geometry import frame_of
from .pictures import COLORBAR
from .result_view import ResultView
from .tags import PICTURE_ROLES, Place, on_show, tagged

# In screen pixels.
EDGE, NAME_HEIGHT, SCALE_BAR_HEIGHT = 14, 48, 50
COLORBAR_ROOM = (COLORBAR[1] + 30, COLORBAR[0] + 62)


class Camera:
    def __init__(self, view: ResultView) -> None:
        self.view = view
        self._centre: tuple[float, ...] | None = None
        self._only: Place | None = None

    def fit(self, only: Place | None = None) -> None:
        """Bring all samples into view, or only one."""
        viewer, self._only = self.view.viewer, only
        shown = [layer for layer, tag in on_show(viewer) if only in (None, tag.place)]
        if not shown:
            return
        if (
            viewer.dims.displayed != (viewer.dims.ndim - 2, viewer.dims.ndim - 1)
            or viewer.canvas.grid.enabled
        ):
            self._centre = None
            viewer.fit_to_view()
            return
        boxes = np.array([frame_of(layer, viewer).box for layer in shown])
        low, high = boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)
        caption = caption_size(self.view)
        pictures = tagged(viewer.layers, *PICTURE_ROLES)
        bar = COLORBAR_ROOM if any(one.visible and one.colorbar.visible for one, _ in pictures) else (0, 0)
        # [[top, left], [bottom, right]]: caption and colour bar each go above the samples or beside them.
        margins = [
            np.array([[max(top, above) + NAME_HEIGHT, left], [SCALE_BAR_HEIGHT, right]]).clip(EDGE)
            for top, left in ((caption[0], 0), (0, caption[1]))
            for above, right in ((bar[0], 0), (0, bar[1]))
        ]
        zooms = [((viewer.canvas.size - margin.sum(axis=0)) / (high - low)).min() for margin in margins]
        if (zoom := max(zooms)) > 0:
            before, after = margins[int(np.argmax(zooms))]
            viewer.scene.camera.zoom = zoom
            viewer.scene.camera.center = tuple((low + high + (after - before) / zoom) / 2)
            self._centre = tuple(viewer.scene.camera.center)

    def refit(self) -> None:
        """Fit again, unless the user has since chosen a view."""
        camera = self.view.viewer.scene.camera
        if (
            self._centre is not None
            and np.abs(np.subtract(camera.center, self._centre)).max() * camera.zoom < 1
        ):
            self.fit(self._only)

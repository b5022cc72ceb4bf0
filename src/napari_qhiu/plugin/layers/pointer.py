"""Which sample and pixel the mouse is on, and marks for the pixels that were clicked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Layer, Points

from .geometry import Frame, frame_of, is_upright, world_units
from .mosaic import add_layer
from .tags import KEY, Place, Tag, tagged

# A press that moves further than this many screen pixels is a drag.
CLICK_SLACK = 4


def pixel_at(frames: Sequence[Frame], position: Sequence[float]) -> tuple[int, int, int] | None:
    """Return (which frame, y, x) at a world position. The last frame lies on top."""
    boxes = np.array([frame.box for frame in frames]).reshape(-1, 2, 2)
    near = ((boxes[:, 0] <= position[-2:]) & (position[-2:] <= boxes[:, 1])).all(axis=1)
    for index in np.flatnonzero(near)[::-1].tolist():
        (y, x), within = frames[index].nearest(position[-2:])
        if within and not frames[index].hidden:
            return index, int(y), int(x)
    return None


class Clicks:
    """Calls back with the world position of each plain click. It connects like a signal."""

    def __init__(self, viewer: Viewer) -> None:
        self.viewer = viewer

    def connect(self, method: Callable[[Sequence[float]], object]) -> None:
        self._method = method
        self.viewer.mouse_drag_callbacks.append(self._on_press)

    def disconnect(self, _: object) -> None:
        self.viewer.mouse_drag_callbacks.remove(self._on_press)

    def _on_press(self, viewer: Viewer, event: Any) -> Iterator[None]:
        active = viewer.layers.selection.active
        if event.button != 1 or not is_upright(viewer) or (active is not None and active.mode != "pan_zoom"):
            return
        start, position, dragged = np.array(event.pos), tuple(event.position), False
        yield
        while event.type == "mouse_move":
            dragged |= bool(np.abs(event.pos - start).max() > CLICK_SLACK)
            yield
        if not dragged:
            self._method(position)


@dataclass(frozen=True)
class Mark:
    layer: Layer
    y: int
    x: int
    color: str


def show_marks(viewer: Viewer, name: str, marks: Sequence[Mark]) -> None:
    """Ring pixels on a layer of their own, which goes when there are none."""
    layer = next((layer for layer, tag in tagged(viewer.layers, "marks") if tag.place.name == name), None)
    marks = [mark for mark in marks if not frame_of(mark.layer, viewer).hidden]
    if not marks:
        if layer is not None:
            viewer.layers.remove(layer)
        return
    frames = [frame_of(mark.layer, viewer) for mark in marks]
    points = np.array([frame.to_world((mark.y, mark.x)) for frame, mark in zip(frames, marks, strict=True)])
    if layer is None:
        layer = Points(
            ndim=2,
            name=name,
            axis_labels=("y", "x"),
            units=world_units(viewer),
            blending="translucent_no_depth",
        )
        layer.metadata[KEY] = Tag("marks", Place(name))
        add_layer(viewer, layer)
    elif np.array_equal(layer.data, points):
        return
    layer.visible = True  # napari fails on new points in a hidden layer
    layer.data = points
    layer.size = [max(1.5 * np.abs(frame.axes).max(), 12 / viewer.scene.camera.zoom) for frame in frames]
    layer.face_color, layer.border_width = "transparent", 0.22
    layer.border_color = [mark.color for mark in marks]
    layer.selected_data, layer.editable = set(), False

"""The names of samples and groups on the canvas: as large as there is room for, and never on each other."""

from collections import Counter
from copy import deepcopy

import numpy as np
from napari import Viewer
from napari.layers import Points
from qtpy.QtCore import Qt
from qtpy.QtGui import QFont, QFontMetricsF

from ...core.arrays import Array
from .captions import shortened
from .geometry import common_units, frame_of, is_upright
from .mosaic import add_layer
from .tags import KEY, Place, Tag, on_show, places, tagged

SIZES = (10, 8, 7, 6)
# In screen pixels for each unit of napari's text size: the type's size, a line of it, and the next one.
TYPE, LINE, LEADING = 1.8, 1.7, 2.3
# A name that would be cut to fewer letters is left out.
FEWEST_LETTERS = 6


def write_names(viewer: Viewer) -> None:
    layer = next((layer for layer, _ in tagged(viewer.layers, "names")), None)
    samples = [family[0] for family in places(viewer).values()]
    # In grid mode the names would take a cell of their own.
    if len(samples) < 2 or viewer.canvas.grid.enabled:
        if layer is not None:
            viewer.layers.remove(layer)
        return
    if layer is not None and not layer.visible:  # napari fails on new points in a hidden layer
        return
    seen = on_show(viewer) if is_upright(viewer) else []
    shown = {tag.place: frame_of(one, viewer).box for one, tag in seen if not tag.place.hidden}
    names, size = _fitted(viewer, shown) if shown else ({}, SIZES[0])
    # A layer without a point would stretch the viewer's extent.
    corners = np.array([shown[place][0] for place in names] or [frame_of(samples[0], viewer).box[0]])
    ink = "black" if np.mean(viewer.canvas.background_color[:3]) > 0.5 else "white"
    text = {
        "string": {"array": [*names.values()] or [""]},
        "anchor": "upper_left",
        "color": ink,
        "size": size,
    }
    units = common_units(viewer, samples)
    look = {
        "size": 1e-9,
        "face_color": "transparent",
        "border_color": "transparent",
        "units": units,
        "text": text,
    }
    if layer is None:
        layer = Points(corners, name="Sample names", axis_labels=("y", "x"), **deepcopy(look))
        layer.metadata[KEY] = Tag("names", Place(layer.name))
        add_layer(viewer, layer, lowest=True)
    elif layer.metadata.get("written") != (look, corners.tolist()):
        layer.data = corners
        for name, value in deepcopy(look).items():
            setattr(layer, name, value)
    layer.metadata["written"], layer.editable = (look, corners.tolist()), False


def _fitted(viewer: Viewer, shown: dict[Place, Array]) -> tuple[dict[Place, str], int]:
    """Return the words above each sample's top left corner, and their size."""
    camera, axes = viewer.scene.camera, np.argsort(viewer.dims.displayed)
    boxes = (np.array(list(shown.values()))[..., axes] - camera.center[-2:]) * camera.zoom
    rooms = {place: _room(boxes, index) for index, place in enumerate(shown)}
    near = (np.abs(boxes[:, 0]) < viewer.canvas.size).all(axis=1)
    wanted = {
        place: shortened(place.name) for place, on in zip(shown, near, strict=True) if on and rooms[place][1]
    }
    counts = Counter(place.group for place in shown)
    # Groups of one sample each need no heading.
    firsts = {place.group: place for place in reversed(shown) if place.group and len(counts) < len(shown)}
    heads = {
        place: f"{shortened(group)} ({counts[group]})" for group, place in firsts.items() if rooms[place][1]
    }
    for size in SIZES:
        font = QFont()
        font.setPixelSize(round(TYPE * size))
        metrics, names = QFontMetricsF(font), {}
        for place, name in wanted.items():
            height, width = rooms[place]
            cut = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, min(width, 10**4) - size / 2)
            if height >= size * (LINE + LEADING * (place in heads)) and (
                cut == name or len(cut) >= FEWEST_LETTERS
            ):
                names[place] = cut
        if names == wanted:
            break
    size = size if names else SIZES[1]
    for place, head in heads.items():
        names[place] = f"{head}\n{names.get(place, '')}".strip()
    return names, size


def _room(boxes: Array, index: int) -> tuple[float, float]:
    """Return the free height above a sample, and the width up to the next name. A hidden one has none."""
    (top, left), (_, right) = boxes[index]
    down, across = (boxes[:, 0] - (top, left)).T
    in_line = np.abs(down) < LINE * SIZES[-1]
    if (in_line & (np.abs(across) < 1))[index + 1 :].any():
        return 0, 0
    above = (boxes[:, 1, 0] <= top) & (boxes[:, 0, 1] < right) & (boxes[:, 1, 1] > left)
    after, before = across[in_line & (across >= 1)], -across[in_line & (across <= -1)]
    # The last name of a row gets the room of the one before it.
    return top - boxes[above, 1, 0].max(initial=-np.inf), (after if after.size else before).min(
        initial=np.inf
    )

"""Samples side by side at their true relative size. What is drawn on a sample moves with it."""

from itertools import combinations

import numpy as np
from napari import Viewer
from napari.layers import Layer, Shapes

from ...core.arrays import Array
from ..messages import warn
from .geometry import frame_of, move
from .regions import region_layers
from .tags import Place, tag_of, tagged

# Room between samples, for their names, as a fraction of the largest sample.
GAP = 0.16
# Samples that fill less than this much of their bounding box are too far apart to compare.
SPARSE = 0.25
CANVAS_ASPECT = 1.25


def places(viewer: Viewer) -> dict[Place, list[Layer]]:
    """Return each sample's layers, the lowest first."""
    families: dict[Place, list[Layer]] = {}
    for layer, tag in tagged(viewer.layers):
        if tag.role not in ("names", "marks", "tissue"):
            families.setdefault(tag.place, []).append(layer)
    return families


def side_by_side(viewer: Viewer) -> bool:
    """Lay the samples out in rows if they overlap or lie far apart. Return whether they moved."""
    boxes = _boxes(viewer)
    if len(boxes) < 2 or _comparable(np.array(list(boxes.values()))):
        return False
    corners = next(iter(boxes.values()))[0] + grid(np.array([box[1] - box[0] for box in boxes.values()]))
    _shift(viewer, {place: corner - boxes[place][0] for place, corner in zip(boxes, corners, strict=True)})
    return True


def true_positions(viewer: Viewer) -> None:
    _shift(viewer, {place: -place.shift for place in places(viewer)})


def grid(sizes: Array) -> Array:
    """Return the top left corner for each (height, width), in the rows that fill a canvas best."""
    gap = GAP * sizes.max()
    layouts = []
    for columns in range(1, len(sizes) + 1):
        cells = np.pad(sizes + gap * np.array([1, 0.5]), ((0, -len(sizes) % columns), (0, 0)))
        cells = cells.reshape(-1, columns, 2)
        tops = np.append(0, np.cumsum(cells[..., 0].max(axis=1)))
        lefts = np.append(0, np.cumsum(cells[..., 1].max(axis=0)))
        row, column = np.divmod(np.arange(len(sizes)), columns)
        layouts.append(
            (max(tops[-1] * CANVAS_ASPECT, lefts[-1]), np.column_stack([tops[row], lefts[column]]))
        )
    return min(layouts, key=lambda layout: layout[0])[1]


def _boxes(viewer: Viewer) -> dict[Place, Array]:
    return {place: frame_of(layers[0], viewer).box for place, layers in places(viewer).items()}


def _comparable(boxes: Array) -> bool:
    sizes = boxes[:, 1] - boxes[:, 0]
    if any(_overlap(one, other) > 1e-6 * sizes.prod(axis=1).min() for one, other in combinations(boxes, 2)):
        return False
    whole = boxes[:, 1].max(axis=0) - boxes[:, 0].min(axis=0)
    laid_out = (grid(sizes) + sizes).max(axis=0)
    return bool(laid_out.max() ** 2 >= SPARSE * whole.max() ** 2)


def _overlap(one: Array, other: Array) -> float:
    return float(np.clip(np.minimum(one[1], other[1]) - np.maximum(one[0], other[0]), 0, None).prod())


def _shift(viewer: Viewer, shifts: dict[Place, Array]) -> None:
    if not any(shift.any() for shift in shifts.values()):
        return
    boxes = _boxes(viewer)
    for drawing in region_layers(viewer):
        if tag_of(drawing) is None:
            _carry(drawing, viewer, boxes, shifts)
    for place, layers in places(viewer).items():
        if shifts[place].any():
            place.shift = place.shift + shifts[place]
            for layer in layers:
                move(layer, viewer, shifts[place])


def _carry(drawing: Layer, viewer: Viewer, boxes: dict[Place, Array], shifts: dict[Place, Array]) -> None:
    """Where samples overlap, a drawing belongs to the lowest: the others have only just landed on it."""
    frame = frame_of(drawing, viewer)
    if isinstance(drawing, Shapes):
        shapes = [shape.copy() for shape in drawing.data]
        for shape in shapes:
            centre = frame.to_world(shape[:, -2:].mean(axis=0))
            under = [place for place, box in boxes.items() if ((box[0] <= centre) & (centre <= box[1])).all()]
            if under:
                shape[:, -2:] = frame.to_pixels(frame.to_world(shape[:, -2:]) + shifts[under[0]])
        if shapes:
            drawing.data = shapes
        return
    under = [place for place, box in boxes.items() if np.allclose(box, frame.box)]
    touched = [place for place, box in boxes.items() if _overlap(box, frame.box)]
    if under or len(touched) == 1:
        move(drawing, viewer, shifts[(under or touched)[0]])
    elif touched:
        warn([f"The samples have moved, but {drawing.name} spans several and has not. Check its regions."])

"""Samples side by side at their true relative size, group by group."""

from collections.abc import Sequence

import numpy as np
from napari import Viewer
from numpy.typing import ArrayLike

from ...core.arrays import Array
from .geometry import frames_of, move, overlaps
from .regions import carry_labels, claim_shapes, follow_shapes
from .tags import Place, members, places, tagged

# Room above a sample, for its name, and beside it, as fractions of the largest sample.
GAP = np.array([0.22, 0.08])
# Room above a group, for its name, as a fraction of the side of a square of all samples.
GROUP_GAP = 0.06
# Samples that fill less than this much of their bounding box are too far apart to compare.
SPARSE = 0.25
CANVAS_ASPECT = 1.25


def side_by_side(viewer: Viewer) -> bool:
    """Lay the samples out in rows if they overlap or lie far apart. Return whether they moved."""
    frames, piles = frames_of(viewer), dict[object, list[Place]]()
    for place in _in_order(viewer):
        piles.setdefault(place.pile or place, []).append(place)
    edges = [np.array([frames[place].box - place.shift for place in pile]) for pile in piles.values()]
    boxes = np.array([(own[:, 0].min(axis=0), own[:, 1].max(axis=0)) for own in edges])
    if len(boxes) < 2 or _comparable(boxes):
        return true_positions(viewer)
    pixel = np.min([np.abs(frame.axes).max(axis=0) for frame in frames.values()], axis=0)
    corners = boxes[0, 0] + grid(boxes[:, 1] - boxes[:, 0], pixel, [pile[0].group for pile in piles.values()])
    shifts = zip(piles.values(), corners - boxes[:, 0], strict=True)
    return _shift(viewer, {place: shift - place.shift for pile, shift in shifts for place in pile})


def true_positions(viewer: Viewer) -> bool:
    return _shift(viewer, {place: -place.shift for place in places(viewer)})


def grid(sizes: Array, pixel: ArrayLike | None = None, groups: Sequence[str | None] | None = None) -> Array:
    """Return the top left corner for each (height, width), in the rows that fill a canvas best.

    Corners are whole numbers of `pixel` apart, and each group begins a row.
    """
    cells = sizes + GAP * sizes.max()
    names = list(dict.fromkeys(groups or [None]))
    group = np.array([names.index(name) for name in groups or [None] * len(sizes)])
    counts = np.bincount(group)
    rank = np.argsort(np.argsort(group, kind="stable")) - (np.cumsum(counts) - counts)[group]
    layouts = []
    for columns in range(1, counts.max() + 1):
        rows = -(-counts // columns)
        row, column = (np.cumsum(rows) - rows)[group] + rank // columns, rank % columns
        heights, widths = np.zeros(rows.sum()), np.zeros(columns)
        np.maximum.at(heights, row, cells[:, 0])
        np.maximum.at(widths, column, cells[:, 1])
        heights[np.cumsum(rows)[:-1] - 1] += GROUP_GAP * np.sqrt(cells.prod(axis=1).sum())
        if pixel is not None:
            steps = zip((heights, widths), np.asarray(pixel), strict=True)
            heights, widths = (np.ceil(sides / step - 1e-9) * step for sides, step in steps)
        tops, lefts = np.append(0, np.cumsum(heights)), np.append(0, np.cumsum(widths))
        layouts.append(
            (max(tops[-1] * CANVAS_ASPECT, lefts[-1]), np.column_stack([tops[row], lefts[column]]))
        )
    return min(layouts, key=lambda layout: layout[0])[1]


def _in_order(viewer: Viewer) -> list[Place]:
    """As the layers are, but a result's samples keep its order, in whatever order their data were found."""
    index = {tag.place: tag.index for _, tag in tagged(members(viewer), "site")}
    ranked = iter(sorted(index, key=index.__getitem__))
    return [next(ranked) if place in index else place for place in places(viewer)]


def _comparable(boxes: Array) -> bool:
    if any(overlaps(boxes[:index], box).any() for index, box in enumerate(boxes)):
        return False
    sizes, whole = boxes[:, 1] - boxes[:, 0], np.ptp(boxes, axis=(0, 1))
    return bool((grid(sizes) + sizes).max() ** 2 >= SPARSE * whole.max() ** 2)


def _shift(viewer: Viewer, shifts: dict[Place, Array]) -> bool:
    shifts = {place: shift for place, shift in shifts.items() if np.abs(shift).max() > 1e-9}
    if not shifts:
        return False
    claim_shapes(viewer)
    carry_labels(viewer, shifts)
    for place, layers in places(viewer).items():
        if place in shifts:
            place.shift = place.shift + shifts[place]
            for layer in layers:
                move(layer, viewer, shifts[place])
    follow_shapes(viewer)
    return True

"""Regions drawn on a Shapes or Labels layer, as a mask for each sample that lies under them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from napari import Viewer
from napari.layers import Labels, Layer, Shapes

from ...core import Cube, QhiuError
from ...core.arrays import Array
from .geometry import Frame, frame_of, world_units
from .tags import tagged

REGIONS_NAME = "Regions"


@dataclass(frozen=True, eq=False)
class Region:
    name: str
    masks: list[Array]
    """One (y, x) bool array a sample, True for the pixels whose centres are inside."""


def region_layers(viewer: Viewer) -> list[Layer]:
    tissue = [layer for layer, _ in tagged(viewer.layers, "tissue")]
    return [layer for layer in viewer.layers if isinstance(layer, Shapes | Labels) and layer not in tissue]


def start_drawing(viewer: Viewer) -> Shapes:
    """Hand the user a lasso, on a flat layer that stays in sight as the band slider moves."""
    layer = next((layer for layer in region_layers(viewer) if layer.name == REGIONS_NAME), None)
    if not isinstance(layer, Shapes):
        layer = Shapes(
            ndim=2, name=REGIONS_NAME, units=world_units(viewer), axis_labels=("y", "x"), opacity=1
        )
        layer.current_face_color, layer.current_edge_color = "#ffffff22", "white"
        layer.current_edge_width = 2 / viewer.scene.camera.zoom
        viewer.add_layer(layer)
    viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))
    viewer.layers.selection.active = layer
    layer.visible, layer.mode = True, "add_polygon_lasso"
    return layer


def drawn_regions(drawing: Layer, samples: Sequence[Layer], viewer: Viewer) -> list[Region]:
    """Return each shape or label that covers any pixel of the samples' layers."""
    frames = [frame_of(layer, viewer) for layer in samples]
    own = frame_of(drawing, viewer)
    if isinstance(drawing, Shapes):
        regions = [
            Region(f"{drawing.name} {number}", [_shape_mask(own, shape, kind, frame) for frame in frames])
            for number, (shape, kind) in enumerate(zip(drawing.data, drawing.shape_type, strict=True), 1)
        ]
    else:
        _refuse_transposed(drawing, own, samples, frames)
        # Labels made from a cube have its band axis, and were painted at whichever band was showing.
        labels = np.asarray(drawing.data[0] if drawing.multiscale else drawing.data)
        labels = labels.max(axis=tuple(range(labels.ndim - 2)))
        images = [labels_on(labels, own, frame) for frame in frames]
        values = sorted({int(value) for image in images for value in np.unique(image)} - {0})
        regions = [
            Region(f"{drawing.name} {value}", [image == value for image in images]) for value in values
        ]
    return [region for region in regions if any(mask.any() for mask in region.masks)]


def masked(cubes: Sequence[Cube], regions: Sequence[Region], drawing: str, *, inside: bool) -> list[Cube]:
    """Return the cubes limited to the inside, or the outside, of all the regions."""
    if not regions:
        raise QhiuError(
            f"{drawing}: nothing is drawn over the ticked samples. Draw a region, or use no mask."
        )
    limited = []
    for index, cube in enumerate(cubes):
        drawn = np.any([region.masks[index] for region in regions], axis=0)
        if drawn.any():
            mask = drawn if inside else ~drawn
            cube = replace(cube, mask=mask if cube.mask is None else mask & cube.mask)
        elif inside:
            note = f"{cube.name}: {drawing} has no region on this sample, so all of it was used."
            cube = replace(cube, warnings=(*cube.warnings, note))
        limited.append(cube)
    return limited


def _shape_mask(own: Frame, shape: Array, kind: str, frame: Frame) -> Array:
    from matplotlib.path import Path

    vertices = frame.to_pixels(own.to_world(shape[:, -2:]))
    mask = np.zeros(frame.shape, bool)
    if kind in ("line", "path"):
        along = np.append(0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T)))
        steps = np.linspace(0, along[-1], min(int(8 * along[-1]), 10**6) + 2)
        points = np.column_stack([np.interp(steps, along, side) for side in vertices.T])
        pixels, within = frame.nearest(frame.to_world(points))
        mask[tuple(pixels[within].T)] = True
        return mask
    if kind == "ellipse":
        # napari keeps an ellipse as the corners of its box.
        angles = np.linspace(0, 2 * np.pi, 360)[:, None]
        radii = (vertices[[1, 3]] - vertices[0]) / 2
        vertices = vertices.mean(axis=0) + np.cos(angles) * radii[0] + np.sin(angles) * radii[1]
    low = np.clip(np.floor(vertices.min(axis=0)), 0, frame.shape).astype(int)
    high = np.clip(np.ceil(vertices.max(axis=0)) + 1, 0, frame.shape).astype(int)
    candidates = np.indices(tuple(high - low)).reshape(2, -1).T + low
    mask[tuple(candidates.T)] = Path(vertices).contains_points(candidates)
    return mask


def labels_on(labels: Array, own: Frame, frame: Frame) -> Array:
    pixels, within = own.nearest(frame.centres)
    image = np.zeros(frame.shape, labels.dtype)
    image[within] = labels[tuple(pixels[within].T)]
    return image


def _refuse_transposed(drawing: Layer, own: Frame, samples: Sequence[Layer], frames: Sequence[Frame]) -> None:
    if any(frame.shape == own.shape for frame in frames):
        return
    for layer, frame in zip(samples, frames, strict=True):
        if own.shape == frame.shape[::-1]:
            raise QhiuError(
                f"{drawing.name} has shape {own.shape} but {layer.name} {frame.shape}. "
                "It looks transposed: swap its axes."
            )

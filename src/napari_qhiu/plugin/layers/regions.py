"""Regions drawn on a Shapes or Labels layer. Each belongs to the samples that it was drawn on."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from napari import Viewer
from napari.layers import Labels, Layer, Shapes

from ...core import Cube, QhiuError
from ...core.arrays import Array
from .geometry import Frame, frame_of, frames_of, move, overlaps
from .mosaic import Mosaic
from .tags import Place, places, tag_of, tagged

# In a drawing's metadata: whose its shapes are, or whose its labels.
CLAIMS = "qhiu samples"
Owners: TypeAlias = dict[Place, Array]
"""A shape's points in the pixels of each sample that it lies on."""


@dataclass(frozen=True, eq=False)
class Region:
    name: str
    masks: list[Array]
    """One (y, x) bool array a sample, True for the pixels whose centres are inside."""
    color: str | None = None


def region_layers(viewer: Viewer) -> list[Layer]:
    tissue = [layer for layer, _ in tagged(viewer.layers, "tissue")]
    return [layer for layer in viewer.layers if isinstance(layer, Shapes | Labels) and layer not in tissue]


def drawings(viewer: Viewer) -> list[Layer]:
    """Return the region layers that the user made."""
    return [one for one in region_layers(viewer) if (tag := tag_of(one)) is None or tag.role == "drawing"]


def hex_color(color: Array) -> str:
    return "#" + "".join(f"{round(255 * float(part)):02x}" for part in color[:3])


def owners_of(drawing: Shapes, viewer: Viewer, frames: dict[Place, Frame]) -> list[Owners]:
    """Return whose each shape is: as before if it is unchanged, or else of the samples seen under it."""
    own, earlier = frame_of(drawing, viewer), list(drawing.metadata.get(CLAIMS, ()))
    keys, every = [key for key, _ in earlier], list(frames)
    named = {place.name: place for place in frames}
    boxes = np.array([frame.box for frame in frames.values()]).reshape(-1, 2, 2)
    found = []
    for shape, kind in zip(drawing.data, drawing.shape_type, strict=True):
        points, owners = own.to_world(shape[:, -2:]), {}
        if (key := points.tobytes()) in keys:
            before = earlier.pop(keys.index(key))[1]
            keys.remove(key)
            # A sample that was closed and opened again is known by its name.
            owners = {one if one in frames else named.get(one.name, one): at for one, at in before.items()}
        if not owners:
            near = ((boxes[:, 0] <= points.max(axis=0)) & (points.min(axis=0) <= boxes[:, 1])).all(axis=1)
            taken: list[int] = []
            for index in np.flatnonzero(near)[::-1]:
                frame = frames[every[index]]
                # Of samples that lie on each other, it is the top one's. Neighbours may share a rim.
                covered = overlaps(boxes[taken], (frame.box + frame.box.mean(axis=0)) / 2)
                if frame.hidden or covered.any():
                    continue
                if shape_mask(frame.to_pixels(points), kind, frame.shape).any():
                    owners[every[index]] = frame.to_pixels(points)
                    taken.append(index)
        found.append(owners)
    return found


def remember(drawing: Shapes, viewer: Viewer, owners: Sequence[Owners]) -> None:
    own = frame_of(drawing, viewer)
    keys = (own.to_world(shape[:, -2:]).tobytes() for shape in drawing.data)
    drawing.metadata = {**drawing.metadata, CLAIMS: tuple(zip(keys, owners, strict=True))}


def claim_shapes(viewer: Viewer, among: Collection[Place] | None = None) -> None:
    if layers := [layer for layer in viewer.layers if isinstance(layer, Shapes)]:
        frames = {place: one for place, one in frames_of(viewer).items() if among is None or place in among}
        for drawing in layers:
            remember(drawing, viewer, owners_of(drawing, viewer, frames))


def follow_shapes(viewer: Viewer) -> None:
    """Put each shape where its sample now is. One that lay on several is split while they are parted."""
    layers = [layer for layer in viewer.layers if isinstance(layer, Shapes) and layer.metadata.get(CLAIMS)]
    frames = frames_of(viewer) if layers else {}
    for drawing in layers:
        own, owners = frame_of(drawing, viewer), owners_of(drawing, viewer, frames)
        shapes, moved = list(zip(drawing.data, drawing.shape_type, strict=True)), False
        for index, ((shape, kind), whose) in enumerate(zip(shapes[:], owners[:], strict=True)):
            due = {one: own.to_pixels(frames[one].to_world(at)) for one, at in whose.items() if one in frames}
            if all(np.allclose(points, shape[:, -2:], rtol=1e-6, atol=1e-6) for points in due.values()):
                continue
            moved = True
            parts = [(np.hstack([shape[:, :-2], points]), kind) for points in due.values()]
            claims = [{one: whose[one]} for one in due]
            shapes[index], owners[index] = parts[0], claims[0]
            shapes, owners = shapes + parts[1:], owners + claims[1:]
        if moved:
            alike: dict[object, tuple[tuple[Array, str], Owners]] = {}
            for (shape, kind), whose in zip(shapes, owners, strict=True):
                key = (kind, *shape.astype(float).round(3).ravel().tolist())
                alike.setdefault(key, ((shape, kind), {}))[1].update(whose)
            drawing.selected_data, drawing.data = set(), [shape for shape, _ in alike.values()]
            remember(drawing, viewer, [whose for _, whose in alike.values()])


def carry_labels(viewer: Viewer, shifts: dict[Place, Array]) -> None:
    """Before samples move: labels on one of them go along. On several, or a volume, they become a mosaic."""
    layers = [one for one in drawings(viewer) if isinstance(one, Labels) and tag_of(one) is None]
    frames = {place: one for place, one in frames_of(viewer).items() if not one.hidden} if layers else {}
    for drawing in layers:
        own = frame_of(drawing, viewer)
        same = [place for place, frame in frames.items() if np.allclose(frame.box, own.box)]
        touched = [place for place, frame in frames.items() if overlaps(frame.box[None], own.box)[0]]
        owner = drawing.metadata.get(CLAIMS)
        whose = [owner] if owner in touched else same[:1] or touched
        if len(whose) == 1 and not whose[0].pile:
            drawing.metadata = {**drawing.metadata, CLAIMS: whose[0]}
            move(drawing, viewer, shifts.get(whose[0], np.zeros(2)))
        elif whose and not drawing.multiscale:
            under = [family[0] for family in places(viewer).values()]
            images = labels_of(drawing, under, viewer)
            mosaic = Mosaic(viewer, "drawing", labels=True)
            mosaic.adopt(drawing)
            mosaic.show(images, under, drawing.name)


def labels_of(drawing: Labels, samples: Sequence[Layer], viewer: Viewer) -> list[Array]:
    """Return the labels on each sample."""
    frames, tag = [frame_of(layer, viewer) for layer in samples], tag_of(drawing)
    sites = [one.place for _, one in tagged(samples)]
    if tag is not None and tag.mosaic is not None:
        parts = zip(tagged(tag.mosaic.under), tag.mosaic.read(), strict=True)
        images = {(one.place, image.shape): image for (_, one), image in parts}
    else:
        own, owner = frame_of(drawing, viewer), drawing.metadata.get(CLAIMS)
        _refuse_transposed(drawing, own, samples, frames)
        # Labels made from a cube have its band axis, and were painted at whichever band was showing.
        labels = np.asarray(drawing.data[0] if drawing.multiscale else drawing.data)
        labels = labels.max(axis=tuple(range(labels.ndim - 2)))
        pairs = zip(sites, frames, strict=True)
        seen = {(site, one.shape): _labels_on(labels, own, one) for site, one in pairs if not one.hidden}
        images = {key: image for key, image in seen.items() if key[0] is owner and image.any()} or seen
    return [
        images.get((site, one.shape), np.zeros(one.shape, np.uint8))
        for site, one in zip(sites, frames, strict=True)
    ]


def labelled_regions(drawing: Labels, samples: Sequence[Layer], viewer: Viewer) -> dict[int, Region]:
    images, names = labels_of(drawing, samples, viewer), drawing.metadata.get("names", {})
    values = sorted({int(value) for image in images for value in np.unique(image)} - {0})
    return {
        value: Region(
            names.get(value, f"{drawing.name} {value}"),
            [image == value for image in images],
            hex_color(drawing.get_color(value)),
        )
        for value in values
    }


def drawn_regions(drawing: Layer, samples: Sequence[Layer], viewer: Viewer) -> list[Region]:
    """Return each shape or label that covers any pixel of the samples' layers."""
    if isinstance(drawing, Labels):
        return list(labelled_regions(drawing, samples, viewer).values())
    frames, regions = frames_of(viewer), []
    sites = [(tag.place, frame_of(layer, viewer)) for layer, tag in tagged(samples)]
    empty = [np.zeros(frame.shape, bool) for _, frame in sites]
    shapes = zip(owners_of(drawing, viewer, frames), drawing.shape_type, strict=True)
    for number, (owners, kind) in enumerate(shapes, 1):
        masks = {
            index: shape_mask(frame.to_pixels(frames[site].to_world(owners[site])), kind, frame.shape)
            for index, (site, frame) in enumerate(sites)
            if site in owners and site in frames
        }
        if any(mask.any() for mask in masks.values()):
            every, color = (
                [masks.get(*one) for one in enumerate(empty)],
                hex_color(drawing.edge_color[number - 1]),
            )
            regions.append(Region(f"{drawing.name} {number}", every, color))
    return regions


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


def shape_mask(vertices: Array, kind: str, shape: tuple[int, int]) -> Array:
    from matplotlib.path import Path

    # A shape that has been moved with its sample must not gain a pixel by rounding.
    vertices, frame = vertices.round(6), Frame(np.eye(2), np.zeros(2), shape)
    mask = np.zeros(frame.shape, bool)
    if kind in ("line", "path"):
        along = np.append(0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T)))
        steps = np.linspace(0, along[-1], min(int(8 * along[-1]), 10**6) + 2)
        points = np.column_stack([np.interp(steps, along, side) for side in vertices.T])
        pixels, within = frame.nearest(points)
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


def _labels_on(labels: Array, own: Frame, frame: Frame) -> Array:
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

"""The viewer's regions, scales and view into a result's annotations, and back."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Labels, Layer, Shapes
from napari.utils.colormaps import AVAILABLE_COLORMAPS

from ...core import QhiuError
from ...core.annotations import Annotations, DrawnShape, NamedRegion
from ...core.arrays import Array
from . import regions
from .geometry import frame_of, frames_of
from .mosaic import Mosaic
from .outlines import color_of, new_shapes
from .pictures import layer_looks
from .result_view import TITLES, ResultView

MODES = ("component", "overlay", *TITLES)


def gathered(view: ResultView) -> Annotations:
    """A Shapes layer is one region, and so is each label."""
    own, painted = view.require_result().annotations, {}
    found: list[NamedRegion] = []
    for layer in regions.drawings(view.viewer):
        drawn = _shapes(view, layer) if isinstance(layer, Shapes) else _labels(view, layer)
        found += drawn.values()
        if drawn and isinstance(layer, Labels):
            painted[layer.name] = {region.name: value for value, region in drawn.items()}
    scales = view.chosen_scales
    look = {
        "mode": view.painted if view.mode == "data" else view.mode,
        "component": view.component,
        "included": list(view.included),
        "hidden": sorted(view.hidden),
        "colormap": view.colormap,
        "scales": {key: list(scales[key]) for key in TITLES if key in scales},
        "labels": painted,
        "looks": {**own.view.get("looks", {}), **layer_looks(view.viewer)},
    }
    components = {key: limits for key, limits in scales.items() if isinstance(key, int)}
    return replace(own, regions=tuple(found), scales=components, view={**own.view, **look})


def restore_look(view: ResultView) -> None:
    """Whatever does not fit the result is left as it is: the entry may come from a script."""
    result = view.require_result()
    look, components = result.annotations.view, range(len(result.names))
    view.chosen_scales = {key: (low, high) for key, (low, high) in result.annotations.scales.items()}
    view.chosen_scales |= {key: tuple(ends) for key, ends in look.get("scales", {}).items()}
    if len(look.get("included", ())) == len(components):
        view.included, view.hidden = list(look["included"]), set(look.get("hidden", ()))
    if "colormap" in look:
        view.colormap = look["colormap"] if look["colormap"] in AVAILABLE_COLORMAPS else None
    if look.get("component") in components:
        view.component = look["component"]
    if look.get("mode") in MODES and (look["mode"] != "spikes" or result.spike_maps):
        view.mode = look["mode"]


def restore_regions(view: ResultView, *, by_name: bool = False) -> None:
    """Give each saved region a layer, unless it is on the canvas already, or `by_name` a later form of it."""
    viewer, own, present = view.viewer, view.require_result().annotations, gathered(view).regions
    same = (lambda one, other: one.name == other.name) if by_name else same_region
    missing = {one.name: one for one in own.regions if not any(same(one, other) for other in present)}
    for name, values in own.view.get("labels", {}).items():
        _add_labels(view, name, {value: missing.pop(one) for one, value in values.items() if one in missing})
    frames = view.frames
    for region in missing.values():
        if not region.outlines:
            _add_labels(view, region.name, {1: region})
            continue
        layer = new_shapes(viewer, region.name, region.color)
        place = frame_of(layer, viewer)
        points = [place.to_pixels(frames[one.sample].to_world(one.points)) for one in region.outlines]
        layer.add(points, shape_type=[one.kind for one in region.outlines])
        regions.remember(layer, viewer, [{view.sites[one.sample]: one.points} for one in region.outlines])


def beside_samples(view: ResultView, drawing: Layer) -> Layer | None:
    """Return a layer with what the result's regions do not hold of a drawing, if there is anything."""
    if isinstance(drawing, Labels):
        whole = set(np.unique(drawing.data).tolist()) - {0} <= _labels(view, drawing).keys()
        return None if whole else drawing
    owners = regions.owners_of(drawing, view.viewer, frames_of(view.viewer))
    held = [index for index, whose in enumerate(owners) if whose.keys() & set(view.sites)]
    if len(held) == len(owners):
        return None
    rest = copy(drawing)
    rest.remove(held)
    rest.name += " (beside the samples)" * bool(held)
    return rest


def same_region(one: NamedRegion, other: NamedRegion) -> bool:
    masks: list[list[Any]] = [[m if m is not None and m.any() else () for m in r.masks] for r in (one, other)]
    return (one.name, len(one.masks)) == (other.name, len(other.masks)) and all(map(np.array_equal, *masks))


def shapes_on_samples(view: ResultView, layer: Shapes) -> tuple[DrawnShape, ...]:
    """Return each shape in the pixels of each of the result's samples that it lies on."""
    samples = {site: index for index, site in enumerate(view.sites)}
    frames = dict(zip(view.sites, view.frames, strict=True)) | frames_of(view.viewer)
    return tuple(
        DrawnShape(samples[site], kind, points)
        for owners, kind in zip(regions.owners_of(layer, view.viewer, frames), layer.shape_type, strict=True)
        for site, points in owners.items()
        if site in samples
    )


def _shapes(view: ResultView, layer: Shapes) -> dict[int, NamedRegion]:
    outlines = shapes_on_samples(view, layer)
    masks: list[Array | None] = [None] * len(view.sites)
    for one in outlines:
        mask = regions.shape_mask(one.points, one.kind, view.tiles[one.sample].data.shape)
        masks[one.sample] = mask if (before := masks[one.sample]) is None else mask | before
    return {0: NamedRegion(layer.name, masks, color_of(layer), outlines)} if outlines else {}


def _labels(view: ResultView, layer: Labels) -> dict[int, NamedRegion]:
    try:
        drawn = regions.labelled_regions(layer, view.tiles, view.viewer)
    except QhiuError:  # they fit no sample, and are saved as a file of their own
        return {}
    return {value: NamedRegion(one.name, list(one.masks), one.color) for value, one in drawn.items()}


def _add_labels(view: ResultView, name: str, parts: dict[int, NamedRegion]) -> None:
    if not parts:
        return
    images = [
        np.zeros(tile.data.shape, np.promote_types(np.min_scalar_type(max(parts)), np.uint16))
        for tile in view.tiles
    ]
    for value, region in parts.items():
        for image, mask in zip(images, region.masks, strict=True):
            if mask is not None:
                image[mask] = value
    layer = Mosaic(view.viewer, "drawing", labels=True).show(images, view.tiles, name)
    # A name that only numbers the layer's own follows when that is renamed.
    layer.metadata["names"] = {
        value: one.name for value, one in parts.items() if one.name != f"{name} {value}"
    }
    if any(
        one.color not in (None, regions.hex_color(layer.get_color(value))) for value, one in parts.items()
    ):
        colors = {value: one.color or "white" for value, one in parts.items()}
        layer.colormap = {None: "white", 0: "transparent", **colors}

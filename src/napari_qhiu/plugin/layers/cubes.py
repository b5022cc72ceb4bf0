"""Cubes as (band, y, x) image layers, and back. No cube is ever copied."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Layer

from ...core import Cube
from ...core.arrays import Array, Sliceable
from ...core.lazy import LazyArray
from .geometry import calibration, micrometres, placement
from .lattice import Stacked
from .mosaic import Stack, add_layer
from .tags import CUBE_ROLES, KEY, Place, Role, SampleTile, Tag, members, tag_of, tagged

BANDS_FIRST = (2, 0, 1)
# Up to this many cubes of a kind get a layer each, for napari's own tools. More share one.
OWN_LAYERS = 8


class Transposed(LazyArray):
    """Another array with its axes in a new order, for stores that cannot transpose."""

    def __init__(self, data: Sliceable, order: tuple[int, ...]) -> None:
        super().__init__(tuple(data.shape[axis] for axis in order), data.dtype)
        self.data, self.order = data, order

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        box = (rows, columns, bands)
        return np.asarray(self.data[tuple(box[axis] for axis in np.argsort(self.order))]).transpose(
            self.order
        )


def transposed(data: Sliceable, order: tuple[int, ...]) -> Sliceable:
    if isinstance(data, np.ndarray) or hasattr(data, "dask"):
        return data.transpose(order)
    return Transposed(data, order)


def cube_layer_data(cube: Cube) -> tuple[Sliceable, dict[str, Any], str]:
    """Return a cube that was read or simulated as napari's (data, arguments, kind)."""
    data, options = _image(cube, Tag("raw", Place(cube.name)), calibration(cube.pixel_size, cube.origin))
    return data, {**options, "name": cube.name}, "image"


def stage_layer_data(cube: Cube, tag: Tag, source: Image) -> tuple[Sliceable, dict[str, Any], str]:
    """Return a processed cube over its source, with the same wavenumber under the slider."""
    before = wavenumbers_of(source)
    first = 0 if before is None else source.translate[0] + np.abs(before - cube.axis[0]).argmin()
    data, options = _image(cube, tag, placement(source), float(first))
    return data, {**options, "name": f"{cube.name} {tag.role}"}, "image"


def need_a_stack(viewer: Viewer, layers: Sequence[tuple[Any, dict[str, Any], str]]) -> bool:
    """Whether cubes of one stage are to share a layer: many do, and so do the slices of a volume."""
    tags = [options["metadata"][KEY] for _, options, _ in layers]
    sliced = any(tag.cube.metadata.get("volume") or tag.place.pile for tag in tags)
    return sliced or len(cube_layers(viewer, tags[0].role)) + len(tags) > OWN_LAYERS


def add_cubes(
    viewer: Viewer, layers: Sequence[tuple[Any, dict[str, Any], str]], *, visible: bool = True
) -> list[Image]:
    """Add cubes of one stage, and return their layers, or their tiles in a layer that they share."""
    role = layers[0][1]["metadata"][KEY].role
    if not need_a_stack(viewer, layers):
        added = [Image(data, visible=visible, **options) for data, options, _ in layers]
        for layer in added:
            add_layer(viewer, layer)
        return added
    tiles = [SampleTile(data, **options) for data, options, _ in layers]
    taken = {one.name for one in (*viewer.layers, *cube_layers(viewer))}
    for tile in tiles:
        name, number = tile.name, 0
        while tile.name in taken:
            tile.name = f"{name} [{(number := number + 1)}]"
        taken.add(tile.name)
    stacks = [tag.mosaic for _, tag in tagged(viewer.layers, "stack") if tagged(tag.tiles[:1], role)]
    look = {key: layers[0][1][key] for key in ("contrast_limits", "auto_contrast", "projection_mode")}
    (stacks[0] if stacks else Stack(viewer)).extend(
        tiles, f"{role.capitalize()} data", visible=visible, **look
    )
    return tiles


def close_samples(viewer: Viewer, samples: Sequence[Image]) -> None:
    """Take the cubes of these samples, of all stages, off the canvas. A result keeps its maps of them."""
    gone = {tag.place for _, tag in tagged(samples)}
    for _, tag in tagged(viewer.layers, "stack"):
        tag.tiles = tag.mosaic.under = [tile for tile, own in tagged(tag.tiles) if own.place not in gone]
        if not tag.tiles:
            tag.mosaic.remove()
    for layer, tag in tagged(viewer.layers, *CUBE_ROLES):
        if tag.place in gone:
            viewer.layers.remove(layer)


def is_cube_layer(layer: Layer) -> bool:
    is_volume = isinstance(layer, Image | SampleTile) and layer.ndim == 3 and not layer.rgb
    return is_volume and not isinstance(layer.data, Stacked)


def role_of(layer: Layer) -> Role:
    """Return a cube layer's stage. One that another plugin opened is raw."""
    tag = tag_of(layer)
    return tag.role if tag else "raw"


def cube_layers(viewer: Viewer, *roles: Role) -> list[Image]:
    return [
        layer for layer in members(viewer) if is_cube_layer(layer) and role_of(layer) in (roles or CUBE_ROLES)
    ]


def cube_of(layer: Image) -> Cube | None:
    """Return the layer as it is now, with its present name, data and scale. None if its axes are unknown."""
    tag = tag_of(layer)
    if tag is None or tag.cube is None or not is_cube_layer(layer):
        return None
    cube = tag.cube
    if layer.data is not tag.shown:
        data = full_resolution(layer)
        if data.shape[0] != cube.shape[2]:
            return None
        same_grid = tuple(data.shape[1:]) == cube.shape[:2]
        grid: dict[str, Any] = {} if same_grid else {"mask": None, "positions": None}
        cube = replace(cube, data=transposed(data, (1, 2, 0)), source=None, **grid)
    if tag.role != "raw":
        return cube
    unit = micrometres(layer)
    now: dict[str, Any] = {"name": layer.name, "pixel_size": None}
    if unit is not None:
        now["origin"] = tuple(np.round((layer.translate[1:] - tag.place.shift) * unit, 9).tolist())
        now["pixel_size"] = tuple((np.abs(layer.scale[1:]) * unit).tolist())
    # The docks ask this of every sample again and again, and a new cube is checked anew.
    return cube if all(getattr(cube, key) == value for key, value in now.items()) else replace(cube, **now)


def raw_cubes(viewer: Viewer) -> dict[Place, Cube]:
    pairs = tagged(cube_layers(viewer, "raw"))
    return {tag.place: cube for layer, tag in pairs if (cube := cube_of(layer)) is not None}


def wavenumbers_of(layer: Layer) -> Array | None:
    tag = tag_of(layer)
    axis = tag.cube.wavenumbers if tag and tag.cube else None
    return axis if axis is not None and len(axis) == layer.data.shape[0] else None


def full_resolution(layer: Image) -> Sliceable:
    return layer.data[0] if layer.multiscale else layer.data


def attach(
    viewer: Viewer,
    layer: Image,
    cube: Cube,
    spatial_axes: tuple[int, int],
    pixel_size: tuple[float, float] | None,
) -> None:
    """Make a layer show a cube that was completed from it.

    `spatial_axes` are the layer's present y and x. A multiscale layer is replaced by its finest level.
    """
    old = tag_of(layer)
    axes = list(spatial_axes)
    where = {
        "scale": tuple(layer.scale[axes]),
        "translate": tuple(layer.translate[axes]),
        "units": tuple(layer.units[axis] for axis in axes),
        "axis_labels": ("y", "x"),
    }
    if pixel_size is not None:
        where |= {"scale": pixel_size, "units": ("µm", "µm")}
    data, options = _image(cube, Tag("raw", old.place if old else Place(layer.name)), where)
    options["metadata"] = {**layer.metadata, **options["metadata"]}
    if layer.multiscale:
        index = viewer.layers.index(layer)
        viewer.layers.remove(layer)
        viewer.layers.insert(index, Image(data, name=layer.name, **options))
        return
    layer.metadata = options["metadata"]
    layer.data = data
    for name in ("scale", "translate", "units", "axis_labels", "projection_mode"):
        setattr(layer, name, options[name])
    layer.auto_contrast = True
    show_band(layer, viewer, cube.shape[2] // 2)


def band_shown(layer: Image, viewer: Viewer) -> int | None:
    """Return the layer's band under the slider, or None if the slider is beyond its bands."""
    if viewer.dims.ndim < 3:
        return None
    band = round((viewer.dims.point[-3] - layer.translate[0]) / layer.scale[0])
    return int(band) if 0 <= band < layer.data.shape[0] else None


def show_band(layer: Image, viewer: Viewer, band: int) -> None:
    viewer.dims.set_point(viewer.dims.ndim - 3, layer.translate[0] + band * layer.scale[0])


def reach_all_bands(viewer: Viewer) -> None:
    """Bring the slider back from beyond the bands of the shortest raw cube, which would show nothing."""
    shortest = min(cube_layers(viewer, "raw"), key=lambda layer: layer.data.shape[0], default=None)
    if shortest is not None and band_shown(shortest, viewer) is None:
        show_band(shortest, viewer, shortest.data.shape[0] // 2)


def contrast_limits(values: Array) -> tuple[float, float]:
    """Return limits that ignore stray values and are never equal."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return 0.0, 1.0
    low, high = np.percentile(finite, (0.5, 99.5))
    if low == high:
        low, high = finite.min(), finite.max()
    return float(low), float(high if high > low else low + (abs(low) or 1))


def _image(
    cube: Cube,
    tag: Tag,
    where: dict[str, Any],
    first_band: float = 0,
) -> tuple[Sliceable, dict[str, Any]]:
    tag.cube, tag.shown = cube, transposed(cube.data, BANDS_FIRST)
    options = {
        "scale": (1, *where.get("scale", (1, 1))),
        "translate": (first_band, *where.get("translate", (0, 0))),
        "units": ("pixel", *where["units"]),
        "axis_labels": ("band", "y", "x"),
        "affine": where.get("affine"),
        "rgb": False,
        "multiscale": False,
        "projection_mode": "none",
        # Bands differ a hundredfold in intensity, so fixed limits would leave most of them black.
        "auto_contrast": True,
        # Without any, napari would read the cube to find them.
        "contrast_limits": (0, 1),
        "metadata": {KEY: tag, "wavenumbers": cube.wavenumbers},
    }
    return tag.shown, options
